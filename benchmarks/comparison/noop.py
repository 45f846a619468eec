"""The floor: the SDK's low-level server on the SDK's stdio transport, with one tool that does nothing."""

from typing import Any

import anyio
import mcp.types as t
from mcp.server import Server
from mcp.server.stdio import stdio_server


async def list_tools(ctx: Any, params: Any) -> t.ListToolsResult:
    return t.ListToolsResult(tools=[t.Tool(name="nothing", input_schema={"type": "object"})])


async def call_tool(ctx: Any, params: Any) -> t.CallToolResult:
    return t.CallToolResult(content=[t.TextContent(text="{}")])


async def main() -> None:
    server: Server[Any] = Server("no-op", version="0", on_list_tools=list_tools, on_call_tool=call_tool)
    async with stdio_server() as (read, write):
        await server.run(read, write, server.create_initialization_options())


if __name__ == "__main__":
    anyio.run(main)
