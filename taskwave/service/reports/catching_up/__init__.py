"""What someone who was away needs: the standing decisions, and what has changed."""
