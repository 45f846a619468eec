"""Parsing one JSON-RPC message. A malformed one gets an error reply here, where the SDK would ignore it."""

import json
import re
from typing import Any, TypeGuard

import mcp.types as t
from mcp.shared.inbound import InboundLadderRejection, classify_inbound_request
from pydantic import ValidationError

from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import MESSAGE_BYTES
from taskwave.model.task import Json
from taskwave.model.text import compact, whole
from taskwave.server.early import VERSION

_ID = re.compile(rb'"id"\s*:\s*(-?\d{1,18}|"[\w .:-]{0,100}")\s*[,}]')
_IS_CALL = re.compile(rb'"method"\s*:\s*"tools/call"')
_EDGE = 400
_LIST = re.compile(rb"(\xef\xbb\xbf)?\s*\[")

# The only protocol version with batches.
BATCH_VERSION = "2025-03-26"


class RefusedError(Exception):
    """The input is not a valid message. `answer` is the JSON-RPC reply to send back."""

    def __init__(self, answer: Json) -> None:
        self.answer = answer


def _refusal(request_id: Any, code: int, message: str) -> RefusedError:
    known = request_id if isinstance(request_id, str | int) and not isinstance(request_id, bool) else None
    return RefusedError({"jsonrpc": "2.0", "id": known, "error": {"code": code, "message": message}})


def _guess_id(head: bytes, tail: bytes) -> Any:
    """Look for the id of a message that cannot be parsed. Clients put it before the params or at the very end."""
    match = _ID.search(head[:_EDGE].partition(b'"params"')[0])
    if match is None and (last := list(_ID.finditer(tail[-_EDGE:]))):
        match = last[-1] if not tail[-_EDGE:][last[-1].end() :].strip() else None
    try:
        return json.loads(match[1]) if match else None
    except ValueError:
        return None


def size_error() -> TaskwaveError:
    """The error for a message over the size limit, on any transport."""
    cause = f"The message is over {MESSAGE_BYTES // 2**20} MB."
    return TaskwaveError("limit_exceeded", cause, "Split it into several calls.")


def too_long(head: bytes, tail: bytes) -> RefusedError:
    """Build the refusal of a message over the size limit. `head` and `tail` are its first and last bytes."""
    error = size_error()
    request_id = _guess_id(head, tail)
    if request_id is None or not _IS_CALL.search(head[:_EDGE] + tail[-_EDGE:]):
        return _refusal(request_id, t.INVALID_REQUEST, f"{error.code}: {error.message}")
    reply = error.reply()
    result = t.CallToolResult(content=[t.TextContent(text=compact(reply))], structured_content=reply, is_error=True)
    return RefusedError(
        {"jsonrpc": "2.0", "id": request_id, "result": result.model_dump(by_alias=True, exclude_none=True)}
    )


def parse(line: bytes) -> t.JSONRPCMessage:
    """Parse one JSON-RPC message, replacing invalid Unicode. Raises `RefusedError` if it is malformed."""
    try:
        message = t.jsonrpc_message_adapter.validate_json(line, by_name=False)
        # The SDK reads a request whose id has the wrong type as a notification, and never answers.
        if not (isinstance(message, t.JSONRPCNotification) and b'"id"' in line):
            return message
    except ValidationError:
        pass
    try:
        # Unlike pydantic, Python's parser accepts half a surrogate pair. `whole` then replaces it.
        data = json.loads(whole(compact(json.loads(line.decode("utf-8-sig", "replace")))))
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
        raise _refusal(
            _guess_id(line, line),
            t.PARSE_ERROR,
            f"Cannot parse that line: {cause}. Send one JSON object a line.",
        ) from None
    if not isinstance(data, dict):
        raise _refusal(None, t.INVALID_REQUEST, "A message is one JSON object. Send a batch one line at a time.")
    try:
        message = t.jsonrpc_message_adapter.validate_python(data, by_name=False)
        if not (isinstance(message, t.JSONRPCNotification) and "id" in data):
            return message
    except ValidationError:
        pass
    shape = 'A request has "jsonrpc": "2.0", a string or integer "id", a "method", and "params" as an object.'
    raise _refusal(data.get("id"), t.INVALID_REQUEST, shape)


def split_batch(line: bytes) -> list[bytes] | None:
    """Return the messages of a batch. None for anything else, also an empty or broken list, which `parse` refuses."""
    if not _LIST.match(line):
        return None
    try:
        return [whole(compact(item)).encode() for item in json.loads(line.decode("utf-8-sig", "replace"))] or None
    except (ValueError, RecursionError):
        return None


def parse_in_batch(line: bytes) -> t.JSONRPCMessage:
    """Like `parse`, for one message of a batch."""
    message = parse(line)
    if is_handshake(message):
        raise _refusal(message.id, t.INVALID_REQUEST, "initialize cannot be part of a batch.")
    return message


def is_handshake(message: t.JSONRPCMessage) -> TypeGuard[t.JSONRPCRequest]:
    """Whether this is the request that starts a session on a protocol version before 2026."""
    return isinstance(message, t.JSONRPCRequest) and message.method == "initialize"


def asks_for_batches(message: t.JSONRPCMessage) -> bool:
    """Whether this request starts a session on the protocol version that has batches."""
    return is_handshake(message) and (message.params or {}).get("protocolVersion") == BATCH_VERSION


def _is_of_2026(message: t.JSONRPCMessage) -> TypeGuard[t.JSONRPCRequest]:
    """Whether this is a request that names its own protocol version, as each does from 2026 on."""
    if not isinstance(message, t.JSONRPCRequest) or message.method == "initialize":
        return False
    meta = (message.params or {}).get("_meta")
    return isinstance(meta, dict) and VERSION in meta


def refusal_after_handshake(message: t.JSONRPCMessage) -> Json | None:
    """The error reply for a request of the 2026 protocol, in a session that began with a handshake. Else None."""
    if not _is_of_2026(message):
        return None
    cause = f"This session began with initialize. Leave {VERSION} out of _meta, or start a new session."
    return _refusal(message.id, t.INVALID_REQUEST, cause).answer


def refusal_of_version(message: t.JSONRPCMessage) -> Json | None:
    """The SDK's error reply for a request that names a version it cannot serve, or names it wrongly. Else None."""
    if not _is_of_2026(message):
        return None
    route = classify_inbound_request({"method": message.method, "params": message.params})
    if not isinstance(route, InboundLadderRejection):
        return None
    answer = _refusal(message.id, route.code, route.message).answer
    answer["error"] |= {} if route.data is None else {"data": route.data}
    return answer


def input_ended(request_id: t.RequestId) -> Json:
    """The error reply for a call that was waiting for the client when the input ended."""
    cause = "Connection closed while this call waited for the client's answer. Send the call again."
    return _refusal(request_id, t.CONNECTION_CLOSED, cause).answer
