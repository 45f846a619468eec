"""The settings files of MCP clients, and the entry in them that starts the server. Nothing here touches the store."""
