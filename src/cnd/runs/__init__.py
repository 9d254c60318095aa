"""Running one method on one problem: the clock, the watchdog and the result."""
