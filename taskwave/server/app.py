"""The MCP server: tools, resources, prompts and completions over one project."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import mcp.types as t
from mcp import MCPError
from mcp.server import Server, ServerRequestContext
from mcp.types.version import MODERN_PROTOCOL_VERSIONS

from taskwave import __version__, prompts, tools
from taskwave.board import app as plan_view
from taskwave.board.advice import with_wording
from taskwave.model.advice import Advice, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.model.text import compact
from taskwave.server import resources
from taskwave.server.caller import InputRequired, caller_of
from taskwave.server.notifications import Notifier
from taskwave.server.roots import ProjectChoice
from taskwave.service.core.project import Project
from taskwave.service.reports import size_limit
from taskwave.tools import schemas
from taskwave.tools.tool import Caller

logger = logging.getLogger("taskwave")

P = ParamSpec("P")
R = TypeVar("R")
Params = TypeVar("Params", bound=t.ReadResourceRequestParams | t.SubscribeRequestParams)
Context = ServerRequestContext[Any]

# The code for a missing resource before the 2026 protocol, which uses INVALID_PARAMS.
_RESOURCE_NOT_FOUND = -32002
_INTERNAL = "Taskwave hit a fault of its own."
_AFTER_INTERNAL = Advice("A call is all or nothing: see ", Use("get_overview"), ", then try again.")


async def answer(project: Project, name: str, arguments: Any, caller: Caller, among: tuple[str, ...]) -> Json:
    """Call a tool and return its reply. Any failure, even a bug of ours, is returned as an error reply."""
    try:
        return await tools.call(project, name, arguments, caller, among)
    except TaskwaveError as error:
        return size_limit.fitted(error.reply(), "Break the first links shown and call again.")
    except Exception as error:
        logger.exception("%s failed.", name)
        remedy = Advice(_AFTER_INTERNAL, f" The server's log has this {type(error).__name__}.")
        return TaskwaveError("internal", _INTERNAL, remedy).reply()


def _protocol_errors(handler: Callable[P, Awaitable[R]]) -> Callable[P, Awaitable[R]]:
    """Turn the exceptions of a handler that is not a tool into JSON-RPC errors.

    Without this, the SDK would send the text of any exception to clients on an older protocol version.
    """

    @wraps(handler)
    async def guarded(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return await handler(*args, **kwargs)
        except TaskwaveError as error:
            code = t.INTERNAL_ERROR if error.code == "store_unavailable" else t.INVALID_PARAMS
            raise MCPError(code, error.message, {"code": error.code}) from None
        except Exception:
            logger.exception("%s failed.", handler.__name__)
            raise MCPError(t.INTERNAL_ERROR, f"{_INTERNAL} {_AFTER_INTERNAL}") from None

    return guarded


def _resource_errors(handler: Callable[[Context, Params], Awaitable[R]]) -> Callable[[Context, Params], Awaitable[R]]:
    """Like `_protocol_errors`, but a missing resource gets the code that the client's protocol version gives it."""
    guarded = _protocol_errors(handler)

    async def by_version(ctx: Context, params: Params) -> R:
        try:
            return await guarded(ctx, params)
        except MCPError as error:
            if error.data != {"code": "not_found"} or ctx.protocol_version in MODERN_PROTOCOL_VERSIONS:
                raise
            raise MCPError(_RESOURCE_NOT_FOUND, error.message, {"code": "not_found", "uri": params.uri}) from None

    return by_version


class _Handlers:
    """One method for each MCP request. `names` are the tools that this server offers."""

    def __init__(self, project: Project, names: tuple[str, ...], ask_for_roots: bool) -> None:
        self.names, self.notifier = names, Notifier(project)
        self.choice = ProjectChoice(project, ask=ask_for_roots, on_move=self.notifier.move_to)

    async def list_tools(self, ctx: Context, params: t.PaginatedRequestParams | None) -> t.ListToolsResult:
        return t.ListToolsResult(tools=[t.Tool.model_validate(schemas.listing(tools.load(n))) for n in self.names])

    async def call_tool(self, ctx: Context, params: t.CallToolRequestParams) -> Json | t.InputRequiredResult:
        try:
            project = await self.choice.project(ctx, params)
            reply = await answer(project, params.name, params.arguments, caller_of(ctx, params), self.names)
        except InputRequired as needed:
            return needed.result
        if (params.meta or {}).get("taskwave/for") == "people":  # sent by the MCP App
            reply = with_wording(reply)
        # A `CallToolResult` as the SDK would dump it. The SDK checks every result, so making one would do that twice.
        return {
            "content": [{"type": "text", "text": compact(reply)}],
            "structuredContent": reply,
            "isError": "error" in reply,
            "resultType": "complete",
        }

    @_protocol_errors
    async def list_resources(self, ctx: Context, params: t.PaginatedRequestParams | None) -> t.ListResourcesResult:
        project = await self.choice.project(ctx)
        return t.ListResourcesResult(resources=[*await resources.listed(project), plan_view.resource()])

    async def list_templates(
        self, ctx: Context, params: t.PaginatedRequestParams | None
    ) -> t.ListResourceTemplatesResult:
        return t.ListResourceTemplatesResult(resource_templates=resources.templates())

    async def read_resource(
        self, ctx: Context, params: t.ReadResourceRequestParams
    ) -> t.ReadResourceResult | t.InputRequiredResult:
        try:
            project = await self.choice.project(ctx, params)
        except InputRequired as needed:
            return needed.result
        if plan_view.serves(params.uri):
            view = await plan_view.contents(project, params.uri, read_only="update_task" not in self.names)
            return t.ReadResourceResult(contents=[view])
        return t.ReadResourceResult(contents=[await resources.contents(project, params.uri)])

    async def list_prompts(self, ctx: Context, params: t.PaginatedRequestParams | None) -> t.ListPromptsResult:
        return t.ListPromptsResult(
            prompts=[
                t.Prompt(
                    name=name,
                    description=prompt.description,
                    arguments=[
                        t.PromptArgument(name=n, description=d, required=False) for n, d in prompt.arguments.items()
                    ],
                )
                for name, prompt in prompts.PROMPTS.items()
            ]
        )

    @_protocol_errors
    async def get_prompt(
        self, ctx: Context, params: t.GetPromptRequestParams
    ) -> t.GetPromptResult | t.InputRequiredResult:
        try:
            project = await self.choice.project(ctx, params)
        except InputRequired as needed:
            return needed.result
        text = await prompts.fill(project, params.name, params.arguments or {})
        return t.GetPromptResult(messages=[t.PromptMessage(role="user", content=t.TextContent(text=text))])

    @_protocol_errors
    async def complete(self, ctx: Context, params: t.CompleteRequestParams) -> t.CompleteResult:
        wanted = params.argument.name in ("id", "goal")
        ids = await resources.complete_id(await self.choice.project(ctx), params.argument.value) if wanted else []
        return t.CompleteResult(completion=t.Completion(values=ids[:100], has_more=len(ids) > 100))

    async def subscribe(self, ctx: Context, params: t.SubscribeRequestParams) -> t.EmptyResult:
        await self.choice.project(ctx)
        return await self.notifier.subscribe(ctx, params)


def build(project: Project, names: tuple[str, ...] = tools.DEFAULT, *, ask_for_roots: bool = False) -> Server[Any]:
    """Build an MCP server that offers the tools in `names`. The caller must close the project.

    `ask_for_roots` suits a server with one client: in place of the per-user plan, it uses that client's project.
    """
    handlers = _Handlers(project, names, ask_for_roots)
    notifier = handlers.notifier

    @asynccontextmanager
    async def lifespan(_: Server[Any]) -> AsyncIterator[None]:
        try:
            yield
        finally:
            notifier.stop()
            await handlers.choice.close()

    server: Server[Any] = Server(
        "taskwave",
        version=__version__,
        instructions=prompts.INSTRUCTIONS,
        lifespan=lifespan,
        on_list_tools=handlers.list_tools,
        on_list_resources=handlers.list_resources,
        on_list_resource_templates=handlers.list_templates,
        on_read_resource=_resource_errors(handlers.read_resource),
        on_subscribe_resource=_resource_errors(handlers.subscribe),
        on_unsubscribe_resource=notifier.unsubscribe,
        on_subscriptions_listen=notifier.listen,
        on_list_prompts=handlers.list_prompts,
        on_get_prompt=handlers.get_prompt,
        on_completion=handlers.complete,
    )
    server.add_request_handler("tools/call", t.CallToolRequestParams, handlers.call_tool)
    server.extensions[plan_view.EXTENSION] = {}
    server.middleware.clear()  # The SDK's tracing slows every call, and we export no traces.
    return server
