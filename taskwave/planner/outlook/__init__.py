"""When work will end: the earliest that it can, and how likely each later time is."""
