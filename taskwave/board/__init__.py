"""The board: one page in `static/`, served over HTTP by `web` and as an MCP App by `app`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from starlette.routing import BaseRoute

    from taskwave.service.core.project import Project


def routes(project: "Project") -> "list[BaseRoute]":
    """Return the board's HTTP routes. `/` and `/static/` need no token. The server must require one for `/board/`."""
    # Imported here, because a server on stdio needs only the App from this package.
    from taskwave.board import web

    return web.routes(project)
