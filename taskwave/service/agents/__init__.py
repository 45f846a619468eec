"""Registered agents, their track records, and assigning work to them."""
