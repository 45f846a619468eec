"""Answering the handshake and the tool and prompt lists while the SDK is still being imported.

That import takes about a second, and some clients go on without a server that is so slow. The answers here are the
SDK's own: scripts/reference.py records them in early.json. Only a request that the SDK would surely accept is
answered. From the first message that is anything else, all input goes to the SDK, in order.

Keep the imports of this module light.
"""

import json
from pathlib import Path
from typing import Any

RECORDED = Path(__file__).with_name("early.json")
# The SDK must see the first request too, as it fixes the protocol version. It gets a copy with this id.
COPY_ID = "taskwave/answered-early"

_RESERVED = "io.modelcontextprotocol/"
VERSION = f"{_RESERVED}protocolVersion"
CAPABILITIES = f"{_RESERVED}clientCapabilities"
CLIENT = f"{_RESERVED}clientInfo"


def flags_key(*, everything: bool, read_only: bool) -> str:
    """The name under which early.json lists the tools of a server with these options."""
    return f"--tools {'all' if everything else 'default'}{' --read-only' if read_only else ''}"


class EarlyAnswers:
    """The start of one conversation with a client."""

    def __init__(self, *, everything: bool, read_only: bool) -> None:
        self._recorded = json.loads(RECORDED.read_bytes())
        self._names = self._recorded["offered"][flags_key(everything=everything, read_only=read_only)]
        self._era: str | None = None  # "handshake" or "modern", once the first request is answered
        self._answered: set[str] = set()
        self.is_over = False

    def take(self, line: bytes) -> tuple[str | None, bytes | None]:
        """Return the reply to write now, and the line to pass to the SDK. Either may be None."""
        if self.is_over:
            return None, line
        message = _parse(line)
        if message.get("method") == "notifications/initialized" and "id" not in message:
            return None, line
        is_first = self._era is None
        result = self._result(message["method"], message.get("params", {})) if _is_request(message) else None
        if result is None:
            self.stop()
            return None, line
        reply = {"jsonrpc": "2.0", "id": message["id"], "result": result}
        copy = json.dumps(message | {"id": COPY_ID}).encode() if is_first else None
        return json.dumps(reply, separators=(",", ":"), ensure_ascii=False), copy

    def stop(self) -> None:
        """Leave all further lines to the SDK, so that no reply overtakes one that is still owed."""
        self.is_over = True

    def _result(self, method: str, params: dict[str, Any]) -> dict[str, Any] | None:
        meta = params.get("_meta", {})
        if not isinstance(meta, dict) or not _is_id(meta.get("progressToken", 0)):
            return None
        era = "modern" if VERSION in meta else "handshake"
        recorded = self._recorded[era]
        result: dict[str, Any] | None = recorded["results"].get(method)
        reserved = {key for key in meta if key.startswith(_RESERVED)}
        if result is None or reserved - ({VERSION, CAPABILITIES, CLIENT} if era == "modern" else set()):
            return None

        if method == "initialize":
            version = params.get("protocolVersion")
            fits = self._era is None and version in recorded["versions"]
            fits = fits and _are_capabilities(params.get("capabilities")) and _is_client(params.get("clientInfo"))
            result = result | {"protocolVersion": version}
        elif era == "modern":
            fits = self._era != "handshake" and meta[VERSION] in recorded["versions"]
            fits = fits and _are_capabilities(meta.get(CAPABILITIES))
            fits = fits and (CLIENT not in meta or _is_client(meta[CLIENT]))
        else:
            fits = self._era == "handshake"
        # One answer to each method fits in the pipe, even if the client goes on writing before it reads.
        if not fits or params.get("cursor") is not None or method in self._answered:
            return None

        self._era = era
        self._answered.add(method)
        if method == "tools/list":
            return result | {"tools": [self._recorded["tools"][name] for name in self._names]}
        return result


def _parse(line: bytes) -> dict[str, Any]:
    try:
        message = json.loads(line.decode())
    except (ValueError, RecursionError):
        return {}
    # No ordinary handshake is nested deeply, and parsers differ on what is too deep.
    return message if isinstance(message, dict) and line.count(b"{") + line.count(b"[") < 100 else {}


def _is_request(message: dict[str, Any]) -> bool:
    return (
        message.keys() - {"params"} == {"jsonrpc", "id", "method"}
        and message["jsonrpc"] == "2.0"
        and _is_id(message["id"])
        and isinstance(message["method"], str)
        and isinstance(message.get("params", {}), dict)
    )


def _is_id(value: object) -> bool:
    return type(value) is int or (isinstance(value, str) and value.isascii())


def _is_client(client: object) -> bool:
    if not isinstance(client, dict) or "icons" in client:
        return False
    return {"name", "version"} <= client.keys() and all(isinstance(value, str) for value in client.values())


def _are_capabilities(capabilities: object) -> bool:
    """Whether each capability is an object of objects. Only `roots` holds a flag, and `tasks` goes deeper."""
    if not isinstance(capabilities, dict):
        return False
    for name, parts in capabilities.items():
        wanted = bool if name == "roots" else dict
        if not isinstance(parts, dict) or not all(isinstance(part, wanted) for part in parts.values()):
            return False
    return _only_objects(capabilities.get("tasks", {}))


def _only_objects(value: object) -> bool:
    return isinstance(value, dict) and all(_only_objects(inner) for inner in value.values())
