"""Waves, critical path, order, forecast and cycles. Pure functions, with no recursion."""
