"""Graph algorithms and the choice of an agent. Everything here is a pure function, and none uses recursion."""
