"""Erasing a secret from everything that Taskwave keeps."""
