"""`taskwave run --with model`: a worker that needs only a model.

Read it in this order: `worker.py` starts an attempt, `loops.py` says what to ask next, and `session.py` makes one
turn within the limits. `tools.py`, `actions.py` and `folder.py` are what the model can do, `transcript.py` is what it
remembers, and `prompts.py` is what it is told.
"""
