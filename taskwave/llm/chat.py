"""One turn of a conversation in which the model may call tools."""

import re
import uuid
from collections.abc import Sequence
from typing import NamedTuple

from taskwave.llm import keys, provider
from taskwave.llm.endpoint import Endpoint
from taskwave.model.task import Json
from taskwave.model.text import whole
from taskwave.model.usage import Usage


class Said(NamedTuple):
    """A model's answer."""

    text: str
    calls: list[tuple[str, str, str]]  # the id, the tool's name, and the arguments as the model wrote them
    reasoning: Json  # fields of the message that its provider may want back
    usage: Usage


def ask(endpoint: Endpoint, messages: Sequence[Json], tools: Sequence[Json], seconds: float) -> Said:
    """Send a conversation, and block until the model answers. It fails as `provider.send` does."""
    message, usage = provider.send(endpoint, messages, seconds, **({"tools": tools} if tools else {}))
    # Some servers give no ids, or the same ones in every turn. Others refuse a conversation with such ids.
    taken = {each.get("tool_call_id") for each in messages}
    calls = []
    for call in message.tool_calls or ():
        call_id = call.id if call.id and call.id not in taken else uuid.uuid4().hex[:9]
        taken.add(call_id)
        name = re.sub(r"[^\w-]", "_", call.function.name or "", flags=re.ASCII)[:64] or "unnamed"
        calls.append((call_id, name, whole(call.function.arguments or "")))
    reasoning = {name: getattr(message, name, None) for name in ("thinking_blocks", "reasoning_content")}
    text = keys.hidden(whole(message.content or "")).strip()
    return Said(text, calls, {name: value for name, value in reasoning.items() if value}, usage)


def context_tokens(endpoint: Endpoint) -> int | None:
    """Return how many tokens the model can read, if the table that comes with LiteLLM says so."""
    return int(_known(endpoint).get("max_input_tokens") or 0) or None


def has_price(endpoint: Endpoint) -> bool:
    """Whether that table gives the model a price above zero."""
    return any(price for name, price in _known(endpoint).items() if "cost" in name or "pricing" in name)


def _known(endpoint: Endpoint) -> Json:
    table = provider.load().model_cost
    return table.get(endpoint.model) or table.get(endpoint.model.partition("/")[2]) or {}


def key_variables(endpoint: Endpoint) -> list[str]:
    """Name the environment variables that may hold the model's key. Raises ModelError if it cannot be called."""
    return keys.variables_to_withhold(provider.load(), endpoint)
