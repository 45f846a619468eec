"""The use cases: the only way in to the store."""
