"""What a run reads and writes for its reviewer and its topology."""
