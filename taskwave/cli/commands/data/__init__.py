"""Commands that import, export, copy, back up and verify the plan."""
