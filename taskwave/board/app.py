"""The plan view as an MCP App: its page, and the data that the page reads through its host."""

from urllib.parse import parse_qsl

import mcp.types as t

from taskwave.model.text import compact
from taskwave.service.core.project import Project

EXTENSION = "io.modelcontextprotocol/ui"
URI = "ui://taskwave/plan"
MIME_TYPE = "text/html;profile=mcp-app"
# These resources are not listed and have no size limit, because only the page reads them, never a model.
_DATA = "taskwave://board/"
_META = {"ui": {"prefersBorder": True}}


def resource() -> t.Resource:
    """Describe the App's page for the list of resources."""
    about = "The plan as an interactive graph, for clients that show MCP Apps"
    return t.Resource(uri=URI, name="plan-view", description=about, mime_type=MIME_TYPE, _meta=_META)


def serves(uri: str) -> bool:
    """Return whether `uri` is the App's page or its data."""
    return uri == URI or uri.startswith(_DATA)


async def contents(project: Project, uri: str, *, read_only: bool) -> t.TextResourceContents:
    """Read the App's page or one page of its data. `serves(uri)` must be true."""
    # Imported here to keep start-up fast: most clients show no App.
    from taskwave.board import advice, assets
    from taskwave.service import board

    if uri == URI:
        return t.TextResourceContents(uri=uri, mime_type=MIME_TYPE, text=assets.single_page(), _meta=_META)
    page, _, query = uri.removeprefix(_DATA).partition("?")
    with advice.errors_for_people():
        data = await board.read(project, page, dict(parse_qsl(query)), read_only=read_only)
    return t.TextResourceContents(uri=uri, mime_type="application/json", text=compact(advice.page_for_people(data)))
