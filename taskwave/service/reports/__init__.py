"""The reads, and the shape of replies."""
