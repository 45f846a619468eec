"""The routes of the board's workflow editor: `POST /workflows/check` and `POST /workflows/save`."""

import json

from starlette.requests import Request
from starlette.responses import Response

from taskwave.board import advice, workflows
from taskwave.server.http.api import mended, read_body, respond
from taskwave.server.http.guard import refusal
from taskwave.service.core.project import Project


async def check(project: Project, request: Request) -> Response:
    """List the mistakes in a draft. This writes nothing, so read-only access may ask."""
    draft = workflows.Draft.read(json.loads(mended(await read_body(request))))
    return respond(dict(await workflows.check(project, draft)))


async def save(project: Project, request: Request) -> Response:
    """Save a draft as a workflow's file."""
    if request.state.read_only:
        return refusal(403, "forbidden", "This access is read-only, so it cannot save a workflow.")
    saving = workflows.Saving.read(json.loads(mended(await read_body(request))))
    with advice.errors_for_people():
        return respond(dict(await workflows.save(project, saving)))
