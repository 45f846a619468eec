"""The board: one page in `static/`, served over HTTP by `web` and as an MCP App by `app`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from starlette.routing import BaseRoute

    from taskwave.service.core.project import Project


def routes(project: "Project") -> "list[BaseRoute]":
    """`/` and `/static/` need no token. The server must put `/board/` behind one."""
    from taskwave.board import web  # a server on stdio imports this package for the App alone

    return web.routes(project)
