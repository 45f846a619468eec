"""A model on loopback that follows a script.

A script is a generator function. It gets the first `Request` of a chat, yields an answer, and gets the next request:

    def script(request):
        request = yield client.shell(request, "ls")
        yield Text(f"I saw {request.last_result}")
"""

import json
import threading
import traceback
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from client_tests.harness import protocols
from client_tests.harness.protocols import HttpError, Text, ToolCall


def _text_in(value):
    """All the strings in a JSON value, one on each line."""
    if isinstance(value, dict):
        value = [item for name, item in value.items() if name != "type"]
    if isinstance(value, list):
        return "\n".join(filter(None, map(_text_in, value)))
    return value if isinstance(value, str) else ""


class Request:
    """What a client sent to the model, in the same terms for every API."""

    def __init__(self, protocol, body):
        self.body = body
        self.text = _text_in(body)
        self.tools = {tool["name"]: tool for tool in protocol.tools(body) if "name" in tool}
        self.results = [_text_in(result) for result in protocol.results(body)]

    @property
    def last_result(self):
        return self.results[-1]

    def call(self, name, arguments):
        """An answer that calls this tool. Like a real model, a script can call only the tools that it was offered."""
        assert name in self.tools, f"{name} is not offered, only {sorted(self.tools)}"
        return ToolCall(name, arguments, self.tools[name].get("namespace"))


class _Chat:
    def __init__(self, script):
        self._script = script
        self._steps = None
        self._last = None

    def answer(self, request):
        # A client on a busy machine may send a request twice. That must not move the script on.
        if self._last and self._last[0] == request.text and not isinstance(self._last[1], HttpError):
            return self._last[1]
        try:
            if self._steps is None:
                self._steps = self._script(request)
                answer = next(self._steps)
            else:
                answer = self._steps.send(request)
        except StopIteration:
            answer = Text("That is all.")
        self._last = (request.text, answer)
        return answer


class ScriptedModel:
    """The server. `requests` are those that offered tools, and `faults` are the exceptions that a script raised."""

    def __init__(self, log):
        self.faults = []
        self._log = log
        self._lock = threading.Lock()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.model = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.follow(_say_hello)
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def follow(self, script, chat_of=lambda request: None):
        """Start again with this script. For several chats, `chat_of` says which one a request belongs to."""
        self.requests = []
        self._script, self._chat_of, self._chats = script, chat_of, {}

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, request):
        with self._lock:
            with self._log.open("a") as log:
                log.write(json.dumps(request.body) + "\n")
            if not request.tools:
                return Text("A title or a summary.")
            self.requests.append(request)
            try:
                return self._chats.setdefault(self._chat_of(request), _Chat(self._script)).answer(request)
            except Exception:
                self.faults.append(traceback.format_exc())
                return Text("The script broke.")


def _say_hello(request):
    yield Text("Hello.")


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        content = self.rfile.read(int(self.headers.get("Content-Length") or 0))
        path = urlsplit(self.path).path
        if path.endswith(("/count_tokens", ":countTokens")):
            self._reply(200, {"input_tokens": protocols.INPUT_TOKENS, "totalTokens": protocols.INPUT_TOKENS})
        elif protocol := protocols.for_path(path):
            self._complete(path, protocol, json.loads(content))
        else:
            self._reply(404, {})

    def do_GET(self):
        self._reply(404, {})

    def _complete(self, path, protocol, body):
        answer = self.server.model.answer(Request(protocol, body))
        if isinstance(answer, HttpError):
            kind, status = {
                401: ("authentication_error", "UNAUTHENTICATED"),
                429: ("rate_limit_error", "RESOURCE_EXHAUSTED"),
            }.get(answer.status, ("api_error", "INTERNAL"))
            error = {"type": kind, "status": status, "code": answer.status, "message": answer.message}
            self._reply(answer.status, {"type": "error", "error": error})
        elif path.endswith(":generateContent"):
            self._reply(200, protocol.whole(answer))
        else:
            self._reply(200, protocol.stream(body, answer))

    def _reply(self, status, content):
        is_stream = isinstance(content, str)
        data = (content if is_stream else json.dumps(content)).encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/event-stream" if is_stream else "application/json")
        self.send_header("Content-Length", str(len(data)))
        if status == 429:
            self.send_header("Retry-After-Ms", "1")  # opencode has no setting for its retries, but it obeys this
        with suppress(ConnectionError):  # the client was stopped while it waited
            self.end_headers()
            self.wfile.write(data)

    def log_message(self, *_):
        """Say nothing. Requests are in the model's own log."""
