"""The `files` of tasks: how an entry is read, and whether two can name the same file."""
