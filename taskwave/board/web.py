"""The board's HTTP routes."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from taskwave.board import advice, assets, work, workflows
from taskwave.model.errors import TaskwaveError
from taskwave.model.inputs import Input
from taskwave.service import board
from taskwave.service.core.project import Project

_HEADERS = {
    "Content-Security-Policy": assets.POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_STATUS = {"not_found": 404, "store_unavailable": 503}
# The pages that read files or git, each with the model of its query. The MCP App has none of them.
_FILE_PAGES: dict[str, tuple[type[Input], Callable[[Project, Any], Awaitable[Mapping[str, object]]]]] = {
    "changes": (work.ChangesQuery, work.changes),
    "patch": (work.PatchQuery, work.patch),
    "output": (work.OutputQuery, work.output),
    "workflows": (Input, workflows.listing),
    "workflow": (workflows.NameQuery, workflows.read),
}
# These show source code, which is more than the plan. So the read-only token is not enough.
_CODE_PAGES = ("changes", "patch", "output")


def routes(project: Project) -> list[BaseRoute]:
    """Return the routes for the page, its files and its data. Requests must have passed the server's `Guard`."""

    async def data(request: Request) -> Response:
        page, read_only = request.path_params["page"], request.state.read_only
        if page in _CODE_PAGES and not request.state.full_token:
            message = "Diffs and workers' output need the full token. Open the link that taskwave board prints."
            return JSONResponse({"error": {"code": "forbidden", "message": message}}, 403, _HEADERS)
        try:
            with advice.errors_for_people():
                if page in _FILE_PAGES:
                    model, read = _FILE_PAGES[page]
                    reply = dict(await read(project, model.read(dict(request.query_params))))
                else:
                    reply = await board.read(project, page, request.query_params, read_only=read_only)
        except TaskwaveError as error:
            return _refusal(error)
        return JSONResponse(advice.page_for_people(reply), headers=_HEADERS)

    return [
        Route("/", _file),
        Route("/static/{name}", _file),
        Route("/static/{folder}/{name}", _file),
        Route("/board/{page}", data),
    ]


async def _file(request: Request) -> Response:
    name = request.path_params.get("name", "index.html")
    if folder := request.path_params.get("folder"):
        name = f"{folder}/{name}"
    if name not in assets.static():
        return _refusal(TaskwaveError("not_found", "The board has no such file.", "Reload the page."))
    return Response(assets.static()[name], media_type=assets.MEDIA_TYPES[name.rpartition(".")[2]], headers=_HEADERS)


def _refusal(error: TaskwaveError) -> Response:
    return JSONResponse(error.reply(), _STATUS.get(error.code, 400), _HEADERS)
