"""The `cnd` command."""
