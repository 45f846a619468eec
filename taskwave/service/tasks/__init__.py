"""The writes to tasks, and their rules."""
