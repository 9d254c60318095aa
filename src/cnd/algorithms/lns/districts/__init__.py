"""`lns` on a large network, which it improves district by district."""
