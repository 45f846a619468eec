"""Queries about time: the dates of tasks, and the work that is finished."""
