"""Joining the remote's changes with this store's. `apply.py` runs the steps in order."""
