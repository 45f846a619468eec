"""MCP wiring, resources and transports. Only this package and the demo import mcp."""
