"""Erasing a secret from a store's rows, and from the bytes of SQLite files."""
