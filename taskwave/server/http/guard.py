"""The checks that every HTTP request must pass: its Host, its Origin and its token."""

import ipaddress
import re
import socket
from collections.abc import Iterable, Mapping

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.server.http.tokens import Tokens

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::(\d{1,5}))?")
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_USUAL_PORTS = {"http": "80", "https": "443"}
_HEADERS = {"x-content-type-options": "nosniff", "referrer-policy": "no-referrer", "cache-control": "no-store"}


def refusal(status: int, code: str, message: str, headers: Mapping[str, str] | None = None) -> Response:
    """Build an HTTP error response whose body has the same shape as a tool's error."""
    return JSONResponse({"error": {"code": code, "message": message}}, status, headers)


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _canonical(name: str) -> str:
    return str(_address(name) or name.lower().removesuffix("."))


def _split(authority: str) -> tuple[str, str | None]:
    """Split "name:port" into its name and its port. The name is empty if the text is malformed."""
    match = _AUTHORITY.fullmatch(authority.lower())
    return (_canonical(match[1] or match[2]), match[3]) if match else ("", None)


class Hosts:
    """The names that a server answers to. Ports are ignored, as tunnels and containers change them."""

    def __init__(self, bound: str, allowed: Iterable[str] = ()) -> None:
        self._allowed = set(map(self._named, allowed))
        self._names = {*_LOOPBACK, *self._allowed}
        address = _address(bound)
        self._everywhere = address is not None and address.is_unspecified
        self._names.add(_canonical(socket.gethostname() if self._everywhere else bound))

    @staticmethod
    def _named(given: str) -> str:
        if name := str(_address(given) or _split(given)[0]):
            return name
        raise TaskwaveError(
            "invalid_input", f"--allow-host takes one name, such as plan.example.com, not {shown(given)}."
        )

    def accepts_host(self, host: str) -> bool:
        """Whether a Host header names this server."""
        # A DNS rebinding attack needs a host name. So a server that listens on all addresses can safely accept any IP
        # address.
        name = _split(host)[0]
        return bool(name) and (name in self._names or (self._everywhere and _address(name) is not None))

    def accepts_origin(self, origin: str, host: str) -> bool:
        """Whether an Origin header names this server, directly or by a name given with --allow-host."""
        scheme, _, authority = origin.lower().partition("://")
        if (usual := _USUAL_PORTS.get(scheme)) is None:
            return False
        (name, port), (own_name, own_port) = _split(authority), _split(host)
        if name == own_name and (port or usual) == (own_port or usual):
            return True
        return name in self._allowed and name not in _LOOPBACK


class Guard:
    """Middleware that checks each request and sets `request.state.read_only` and `request.state.full_token`.

    Every route needs a token, except for reading `/`, `/health` and `/static/`.
    """

    def __init__(self, app: ASGIApp, hosts: Hosts, tokens: Tokens, read_only: bool) -> None:
        self._app, self._hosts, self._tokens, self._read_only = app, hosts, tokens, read_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._refuse(scope) or self._app)(scope, receive, with_headers)

    def _refuse(self, scope: Scope) -> Response | None:
        headers, path = Headers(scope=scope), scope["path"]
        host = ",".join(headers.getlist("host"))
        if not self._hosts.accepts_host(host):
            advice = "If that name is yours, start the server with --allow-host NAME."
            return refusal(421, "forbidden", f"This server does not answer to the host {shown(host)}. {advice}")
        if not all(self._hosts.accepts_origin(origin, host) for origin in headers.getlist("origin")):
            advice = "Behind a proxy, start it with --allow-host NAME."
            return refusal(403, "forbidden", f"Pages from another origin cannot call this server. {advice}")

        read_only = self._tokens.is_read_only(headers.get("authorization", ""))
        full_token = read_only is False
        scope.setdefault("state", {}).update(full_token=full_token, read_only=self._read_only or not full_token)
        reads = scope.get("method") in ("GET", "HEAD")
        if read_only is None and not (reads and (path in ("/", "/health") or path.startswith("/static/"))):
            message = (
                'The token is missing or wrong. Send "Authorization: Bearer TOKEN"; '
                "taskwave serve --http --show-tokens prints the tokens."
            )
            return refusal(401, "unauthorized", message, {"www-authenticate": 'Bearer realm="taskwave"'})
        if path.startswith("/board/") and not reads:
            message = "The board's data is only read. Write with POST /api/<tool>."
            return refusal(405, "invalid_input", message, {"allow": "GET, HEAD"})
        return None
