"""Commands that read and change tasks."""
