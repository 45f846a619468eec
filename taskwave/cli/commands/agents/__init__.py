"""Commands that register agents and run them."""
