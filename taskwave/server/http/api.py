"""The plain JSON routes: `POST /api/<tool>` and `/health`."""

import json

import anyio
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from taskwave import tools
from taskwave.board.advice import with_wording
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import MESSAGE_BYTES
from taskwave.model.task import Json
from taskwave.model.text import compact, whole
from taskwave.server import app, messages
from taskwave.server.http.guard import refusal
from taskwave.service.core.project import Project
from taskwave.service.reports import watch
from taskwave.tools.tool import Caller

# Any other code means that the plan's state forbids the call.
_STATUS = {"invalid_input": 400, "not_found": 404, "limit_exceeded": 413, "internal": 500, "store_unavailable": 503}
_HEALTH_SECONDS = 3


def respond(reply: Json, status: int | None = None) -> Response:
    """Make an HTTP response of a reply. Unless `status` is given, it follows from the reply's error code."""
    usual = _STATUS.get(reply["error"]["code"], 409) if "error" in reply else 200
    return Response(compact(reply), status or usual, media_type="application/json")


async def read_body(request: Request) -> bytes:
    """Read the request's body. Raises `limit_exceeded` as soon as its declared or actual size is over the limit."""
    body = bytearray()
    if int(request.headers.get("content-length", 0)) <= MESSAGE_BYTES:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MESSAGE_BYTES:
                break
        else:
            return bytes(body)
    raise messages.size_error()


def mended(body: bytes) -> str:
    """Return the body's JSON with invalid Unicode replaced by U+FFFD. Raises `invalid_input` if it is not JSON."""
    try:
        return whole(compact(json.loads(body.decode("utf-8-sig", "replace"))))
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
        raise TaskwaveError("invalid_input", f"Cannot parse the body: {cause}.", "Send one JSON object.") from None


async def call_tool(project: Project, request: Request) -> Response:
    """Handle `POST /api/<tool>`. The request must have passed `Guard`, which sets `request.state.read_only`."""
    name = request.path_params["tool"]
    known = name in tools.ALL
    if known and request.state.read_only and not tools.load(name).read_only:
        advice = "It needs the full token, on a server started without --read-only."
        return refusal(403, "forbidden", f"{name} writes, and this access is read-only. {advice}")
    body = await read_body(request)
    arguments = json.loads(mended(body)) if body.strip() else {}
    reply = await app.answer(project, name, arguments, Caller(confined=True), tools.ALL)
    if request.query_params.get("for") == "people":  # sent by the board
        reply = with_wording(reply)
    return respond(reply, None if known else 404)


async def health(project: Project, request: Request) -> Response:
    """Handle `GET /health`. It needs no token, so it says only whether the store can be read."""
    try:
        with anyio.fail_after(_HEALTH_SECONDS):
            await watch.latest_change(project)
    except (TaskwaveError, TimeoutError):
        return JSONResponse({"status": "store_unavailable"}, 503)
    return JSONResponse({"status": "ok"})
