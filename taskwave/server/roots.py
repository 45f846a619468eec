"""Choosing the project from the client's roots, which are the folders that it has open.

A server that was started in the home folder cannot tell which project is meant, so it asks the client, once.
"""

import asyncio
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import anyio
import mcp.types as t
from mcp import MCPError
from mcp.server import ServerRequestContext
from mcp.shared.message import ServerMessageMetadata
from mcp.types.version import MODERN_PROTOCOL_VERSIONS

from taskwave.server.caller import InputRequired
from taskwave.service.core.locate import locate_among
from taskwave.service.core.project import Project

logger = logging.getLogger("taskwave")

Context = ServerRequestContext[Any]

_QUESTION = "roots"
ANSWER_SECONDS = 10
_NO_ANSWER = (
    "The client did not say which folder it has open, so this is the per-user plan, which all such clients share. "
    "To use a project's own plan, start the server with --project."
)


class ProjectChoice:
    """The project that a server works on.

    Once a call has used a plan, it stays the same: in another plan, the ids that the model knows mean other tasks.
    """

    def __init__(self, first: Project, *, ask: bool, on_move: Callable[[Project], None]) -> None:
        self._first = self._project = first
        self._undecided = ask and first.location.per_user and not first.location.store_named
        self._on_move = on_move
        self._asking = asyncio.Lock()

    async def project(self, ctx: Context, params: t.InputResponseRequestParams | None = None) -> Project:
        """The project for this request. Give `params` if the protocol lets this request end with a question.

        Raises `InputRequired` to ask a client on the 2026 protocol.
        """
        able = ctx.session.client_capabilities if self._undecided else None
        if able is None or able.roots is None:
            return self._project
        if ctx.protocol_version not in MODERN_PROTOCOL_VERSIONS:
            async with self._asking:
                if self._undecided:
                    self._decide(await _ask_in_mid_call(ctx))
        elif params is not None:
            if params.input_responses is None and params.request_state is None:
                raise InputRequired(t.InputRequiredResult(input_requests={_QUESTION: t.ListRootsRequest()}))
            self._decide((params.input_responses or {}).get(_QUESTION))
        return self._project

    async def close(self) -> None:
        """Close the project, unless it is the first one, which belongs to the caller."""
        if self._project is not self._first:
            with anyio.CancelScope(shield=True):
                await self._project.close()

    def _decide(self, answer: object) -> None:
        if isinstance(answer, t.ListRootsResult):
            location = locate_among([_folder(str(root.uri)) for root in answer.roots])
        else:
            location = replace(self._first.location, note=_NO_ANSWER)
        self._undecided = False
        if location:
            self._project = Project(location)
            self._on_move(self._project)


async def _ask_in_mid_call(ctx: Context) -> t.ListRootsResult | None:
    metadata = ServerMessageMetadata(related_request_id=ctx.request_id)
    try:
        with anyio.fail_after(ANSWER_SECONDS):
            return await ctx.session.send_request(t.ListRootsRequest(), t.ListRootsResult, metadata=metadata)
    except (MCPError, TimeoutError, ValueError) as error:
        logger.warning("The client did not list its roots: %r", error)
        return None


def _folder(uri: str) -> Path:
    """The path in a file:// URI. One on another machine keeps that machine's name."""
    parts = urlsplit(uri)
    path = url2pathname(parts.path)
    return Path(path if parts.netloc in ("", "localhost") else f"{os.sep * 2}{parts.netloc}{path}")
