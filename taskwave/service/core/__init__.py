"""One transaction: opening the project, reading a snapshot, editing and committing. Nothing here builds a reply."""
