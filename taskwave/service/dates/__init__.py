"""Deadlines, repeating tasks, and forecasts that learn from finished work."""
