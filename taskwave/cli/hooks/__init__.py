"""What `taskwave prime` does when a client runs it. It runs in every chat, so it imports no pydantic and no rich."""
