"""Notifying subscribers when any process changes a resource.

Clients on the 2026 protocol use `subscriptions/listen`, and older ("legacy") ones use `resources/subscribe`. The
store is watched only while there is a subscriber.
"""

import asyncio
from collections import Counter
from contextlib import suppress
from typing import Any

import anyio
import mcp.types as t
from mcp.server import ServerRequestContext
from mcp.server.session import ServerSession
from mcp.server.subscriptions import (
    InMemorySubscriptionBus,
    ListenHandler,
    ResourcesListChanged,
    ResourceUpdated,
)

from taskwave.model.errors import TaskwaveError
from taskwave.server import resources
from taskwave.service.core.project import Project
from taskwave.service.reports import watch

Context = ServerRequestContext[Any]

_THE_LIST = "resources/list"
_SEND_SECONDS = 2


class Notifier:
    """Keeps the subscriptions of one server, and watches the store for them."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._bus = InMemorySubscriptionBus()
        self._listen = ListenHandler(self._bus)
        self._legacy: dict[tuple[str, str], ServerSession] = {}  # by connection and URI
        self._wanted: Counter[str] = Counter()
        self._seen: dict[str, object] = {}
        self._watcher: asyncio.Task[None] | None = None

    async def subscribe(self, ctx: Context, params: t.SubscribeRequestParams) -> t.EmptyResult:
        """Subscribe a legacy client to one resource. Raises `TaskwaveError` for an unknown URI."""
        resources.parse(params.uri)
        key = (_connection(ctx), params.uri)
        known, self._legacy[key] = key in self._legacy, ctx.session
        if not known:
            await self._want([params.uri])
        return t.EmptyResult()

    async def unsubscribe(self, ctx: Context, params: t.UnsubscribeRequestParams) -> t.EmptyResult:
        """End a legacy client's subscription, if it has one."""
        self._forget((_connection(ctx), params.uri))
        return t.EmptyResult()

    async def listen(self, ctx: Context, params: t.SubscriptionsListenRequestParams) -> t.SubscriptionsListenResult:
        """Send notifications to a 2026 client until it cancels this request."""
        asked = params.notifications
        uris = [*(asked.resource_subscriptions or ()), *([_THE_LIST] if asked.resources_list_changed else ())]
        try:
            await self._want(uris)
            return await self._listen(ctx, params)
        finally:
            self._drop(uris)

    def move_to(self, project: Project) -> None:
        """Watch another project from now on. Subscribers are told of each resource that differs there."""
        self.stop()
        self._project = project
        if self._wanted:
            self._watcher = asyncio.create_task(self._watch(since=-1))

    def stop(self) -> None:
        """Stop watching the store."""
        if self._watcher:
            self._watcher.cancel()
            self._watcher = None

    async def _want(self, uris: list[str]) -> None:
        """Start watching these URIs. Call this before acknowledging the subscription, so that no change is missed."""
        self._wanted.update(uris)
        since = 0
        with suppress(TaskwaveError):
            since = await watch.latest_change(self._project)
        for uri in uris:
            if uri not in self._seen:
                self._seen[uri] = await self._stamp(uri)
        if self._watcher is None and self._wanted:
            self._watcher = asyncio.create_task(self._watch(since))

    def _drop(self, uris: list[str]) -> None:
        self._wanted -= Counter(uris)
        self._seen = {uri: stamp for uri, stamp in self._seen.items() if uri in self._wanted}
        if not self._wanted:
            self.stop()

    def _forget(self, key: tuple[str, str]) -> None:
        if self._legacy.pop(key, None):
            self._drop([key[1]])

    async def _stamp(self, uri: str) -> object:
        try:
            if uri == _THE_LIST:
                return [(each.uri, each.name) for each in await resources.listed(self._project)]
            return await resources.stamp(self._project, uri)
        except TaskwaveError as error:
            return error.code

    async def _watch(self, since: int) -> None:
        async for _ in watch.pulses(self._project, since):
            for uri in list(self._wanted):
                if (stamp := await self._stamp(uri)) != self._seen.get(uri) and uri in self._wanted:
                    self._seen[uri] = stamp
                    await self._tell(uri)

    async def _tell(self, uri: str) -> None:
        await self._bus.publish(ResourcesListChanged() if uri == _THE_LIST else ResourceUpdated(uri=uri))
        for key, session in [item for item in self._legacy.items() if item[0][1] == uri]:
            try:
                with anyio.move_on_after(_SEND_SECONDS):
                    await session.send_resource_updated(uri)
            except (anyio.BrokenResourceError, anyio.ClosedResourceError):
                self._forget(key)


def _connection(ctx: Context) -> str:
    """Identify a legacy client: by its session id over HTTP. Stdio has only one client, so there it is empty."""
    return str(ctx.request.headers.get("mcp-session-id", "")) if ctx.request is not None else ""
