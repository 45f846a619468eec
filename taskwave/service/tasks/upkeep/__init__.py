"""Keeping a plan tidy: merging duplicates, archiving old work, and pinning decisions."""
