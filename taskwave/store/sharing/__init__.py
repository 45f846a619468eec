"""The SQL for a plan that is shared through git."""
