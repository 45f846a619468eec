"""Judging what a worker did: the user's check, now and at a later merge."""
