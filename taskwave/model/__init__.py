"""Tasks, statuses, transitions, events and errors. Nothing here does I/O."""
