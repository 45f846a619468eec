"""Automatic backups: snapshots of a store in the per-user data folder, each with a journal of the later changes."""
