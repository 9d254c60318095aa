"""The operators of `lns`, and their kernels. `lns/scheduler.py` lists them."""
