"""Serving MCP, the JSON API and the board over HTTP."""
