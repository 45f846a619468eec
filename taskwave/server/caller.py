"""What a tool can ask of an MCP client."""

from typing import Any

import mcp.types as t
from mcp.server import ServerRequestContext

from taskwave.tools.tool import Caller


class InputRequired(BaseException):
    """Ends a call from a 2026 client, which answers the question by making the call again.

    Not an `Exception`: it must pass through the handlers that turn failures into fallbacks.
    """

    def __init__(self, result: t.InputRequiredResult) -> None:
        self.result = result


def caller_of(ctx: ServerRequestContext[Any], params: t.CallToolRequestParams) -> Caller:
    return Caller(confined=True, progress=ctx.session.report_progress)
