"""The settings files of MCP clients, and our entry, permission and hooks in them. Nothing here uses the store."""
