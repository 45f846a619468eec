"""Sharing a plan through a git branch. `exchange.py` has the commands, and is the place to start reading.

`rules.py` says how each kind of data is shared. `branch/` reads and writes the branch, and `merging/` joins what
arrives with what the store has.
"""
