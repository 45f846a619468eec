"""`taskwave run --reviewer`: a second agent, which cannot write, judges work in review.

`reviewer.py` finds that work and records the decision. `questions.py` says what the agent is asked and reads its
answer, and `material.py` gets the diffs and the folder that it sees. `review_queue.py` is the scheduler's part.
"""
