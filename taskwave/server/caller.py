"""What a tool can ask of an MCP client: to show progress, and to ask the client's model ("sampling")."""

import json
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import mcp.types as t
from mcp.server import ServerRequestContext
from mcp.shared.message import ServerMessageMetadata
from mcp.types.version import MODERN_PROTOCOL_VERSIONS

from taskwave.model.text import whole
from taskwave.tools.tool import Caller

_QUESTION = "sample"
_MOST_TOKENS = 8_000
# The first is MCP's word. Some clients pass on their provider's.
_CUT = ("maxTokens", "max_tokens", "length")


class InputRequired(BaseException):
    """Raised to end a call with a question for the client's model.

    A client on the 2026 protocol answers by repeating the call with the answer attached. This is not an
    `Exception`, so that code which catches failures to use a fallback does not catch it.
    """

    def __init__(self, result: t.InputRequiredResult) -> None:
        self.result = result


def caller_of(ctx: ServerRequestContext[Any], params: t.CallToolRequestParams) -> Caller:
    """Describe the client that made this call. It can be sampled only if it has declared that ability."""
    able = ctx.session.client_capabilities
    sample: Callable[[str, list[tuple[str, str]]], Awaitable[str]] | None = None
    if able and able.sampling is not None:
        if ctx.protocol_version in MODERN_PROTOCOL_VERSIONS:
            sample = _Rounds(params).sample
        elif ctx.session.can_send_request:
            sample = partial(_sample_in_mid_call, ctx)
    return Caller(confined=True, progress=ctx.session.report_progress, sample=sample)


async def _sample_in_mid_call(ctx: ServerRequestContext[Any], system: str, messages: list[tuple[str, str]]) -> str:
    """Ask the client's model while the call stays open, as protocol versions before 2026 do."""
    metadata = ServerMessageMetadata(related_request_id=ctx.request_id)
    # Unlike `CreateMessageResult`, this type also accepts a list of content blocks.
    result = await ctx.session.send_request(
        _question(system, messages), t.CreateMessageResultWithTools, metadata=metadata
    )
    return _text(result)


class _Rounds:
    """Sampling for a client on the 2026 protocol, which repeats the call once for each question.

    Each repeat runs the tool from the start, so earlier questions get their earlier answers again. The client sends
    only the newest answer, and the others travel in `request_state`. That state needs no signature: it holds only
    the client's own answers, and they are validated each time.
    """

    def __init__(self, params: t.CallToolRequestParams) -> None:
        self._params = params
        self._given: list[str] = []

    async def sample(self, system: str, messages: list[tuple[str, str]]) -> str:
        """Return the answer to the next question, or raise `InputRequired` if the client has not given it yet."""
        answers = self._answers()
        if len(self._given) == len(answers):
            asked: t.InputRequests = {_QUESTION: _question(system, messages)}
            raise InputRequired(t.InputRequiredResult(input_requests=asked, request_state=json.dumps(answers)))
        self._given.append(answers[len(self._given)])
        return self._given[-1]

    def _answers(self) -> list[str]:
        state, newest = self._params.request_state, (self._params.input_responses or {}).get(_QUESTION)
        if state is None and newest is None:
            return []
        if not isinstance(newest, t.CreateMessageResult | t.CreateMessageResultWithTools):
            raise ValueError("the call came back without one.")
        earlier = json.loads(state or "[]")
        if not isinstance(earlier, list) or not all(isinstance(answer, str) for answer in earlier):
            raise ValueError("requestState came back changed.")
        return [*earlier, _text(newest)]


def _question(system: str, messages: list[tuple[str, str]]) -> t.CreateMessageRequest:
    turns = [
        t.SamplingMessage(role="user" if role == "user" else "assistant", content=t.TextContent(text=text))
        for role, text in messages
    ]
    return t.CreateMessageRequest(
        params=t.CreateMessageRequestParams(messages=turns, system_prompt=system, max_tokens=_MOST_TOKENS)
    )


def _text(result: t.CreateMessageResult | t.CreateMessageResultWithTools) -> str:
    if result.stop_reason in _CUT:
        raise ValueError(f"it was cut at the limit of {_MOST_TOKENS:,} output tokens, or at the client's own limit.")
    blocks = result.content if isinstance(result.content, list) else [result.content]
    return whole("".join(block.text for block in blocks if isinstance(block, t.TextContent)))
