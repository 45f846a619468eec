"""`taskwave run --topology`: who works on what, and where.

`choice.py` says what each topology means for a run, and picks one for `auto`. `peers.py` has several workers attempt
one task, each in a worktree from `peer_worktrees.py`. The worktree that tasks share is in `runner/git/shared.py`.
"""
