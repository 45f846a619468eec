"""The plan view as an MCP App: its page, and the data that the page reads through its host."""

from urllib.parse import parse_qsl

import mcp.types as t

from taskwave.model.text import compact
from taskwave.service.core.project import Project

EXTENSION = "io.modelcontextprotocol/ui"
URI = "ui://taskwave/plan"
MIME_TYPE = "text/html;profile=mcp-app"
# Unlisted, and free of the limit on replies: a page reads these, never a model.
_DATA = "taskwave://board/"
_META = {"ui": {"prefersBorder": True}}


def resource() -> t.Resource:
    about = "The plan as an interactive graph, for clients that show MCP Apps"
    return t.Resource(uri=URI, name="plan-view", description=about, mime_type=MIME_TYPE, _meta=_META)


def serves(uri: str) -> bool:
    return uri == URI or uri.startswith(_DATA)


async def contents(project: Project, uri: str, *, read_only: bool) -> t.TextResourceContents:
    # Late, as most clients show no App.
    from taskwave.board import assets
    from taskwave.service import board

    if uri == URI:
        return t.TextResourceContents(uri=uri, mime_type=MIME_TYPE, text=assets.single_page(), _meta=_META)
    page, _, query = uri.removeprefix(_DATA).partition("?")
    data = await board.read(project, page, dict(parse_qsl(query)), read_only=read_only)
    return t.TextResourceContents(uri=uri, mime_type="application/json", text=compact(data))
