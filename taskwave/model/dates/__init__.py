"""Dates: reading them, placing them in a time zone, repeat rules and working hours."""
