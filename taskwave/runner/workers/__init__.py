"""The kinds of worker. `base.py` has the interface that they share, and `turn.py` runs one on a task."""
