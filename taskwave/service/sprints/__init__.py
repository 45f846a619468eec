"""Sprints. Each is one record, so the log, undo, export and sharing cover it. See docs/sprints.md."""
