"""A scripted model on loopback, which speaks OpenAI's chat protocol and Anthropic's messages protocol."""

import json
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler

from tests.llm.support import Host
from tests.support import cli

MODELS = {"openai": "openai/gpt-4o", "anthropic": "anthropic/claude-sonnet-4-5"}


@dataclass
class Says:
    """An answer. Each call is a name and its arguments, which are sent as they are if they are a string."""

    calls: list = field(default_factory=list)
    text: str = ""
    cut: bool = False
    input_tokens: int = 1000

    def __add__(self, other):
        return Says(self.calls + other.calls)


@dataclass
class Refuses:
    status: int
    message: str = "No."
    retry_after: str | None = None


def call(name, **arguments):
    return Says([(name, arguments)])


def finish(**more):
    return call("finish", **{"result": "Fixed."} | more)


class Model(Host):
    """Gives its answers in turn, and then the last again. An answer may be a function that returns one."""

    def __init__(self):
        super().__init__()
        self.RequestHandlerClass = _Handler
        self.faults = []  # what a real provider would have refused

    def told(self, n=-1):
        """All that was new in a request: the text after the model's own last message."""
        messages = self.requests[n]["messages"]
        last = max((i for i, each in enumerate(messages) if each["role"] == "assistant"), default=-1)
        return "\n".join(_text(each["content"]) for each in messages[last + 1 :])

    def sent(self, n=-1):
        return json.dumps(self.requests[n])

    def tools(self, n=0):
        return {tool.get("function", tool)["name"] for tool in self.requests[n].get("tools", ())}


def _text(content):
    if isinstance(content, str):
        return content
    return "\n".join(_text(block.get("text") or block.get("content", "")) for block in content)


def _unpaired(messages):
    """Both providers refuse a conversation unless each call has an id of its own, and one result."""
    blocks = [block for each in messages if isinstance(each.get("content"), list) for block in each["content"]]
    calls = [made["id"] for each in messages for made in each.get("tool_calls", ())]
    calls += [block["id"] for block in blocks if block["type"] == "tool_use"]
    results = [each["tool_call_id"] for each in messages if each["role"] == "tool"]
    results += [block["tool_use_id"] for block in blocks if block["type"] == "tool_result"]
    return calls != results or len(set(calls)) < len(calls)


def _openai(says):
    calls = [
        {"id": f"c{n}", "type": "function", "function": {"name": name, "arguments": _as_text(arguments)}}
        for n, (name, arguments) in enumerate(says.calls)
    ]
    message = {"role": "assistant", "content": says.text or None} | ({"tool_calls": calls} if calls else {})
    reason = "length" if says.cut else "tool_calls" if calls else "stop"
    usage = {"prompt_tokens": says.input_tokens, "completion_tokens": 200, "total_tokens": says.input_tokens + 200}
    choice = {"index": 0, "finish_reason": reason, "message": message}
    return {"object": "chat.completion", "created": 1, "choices": [choice], "usage": usage}


def _as_text(arguments):
    return arguments if isinstance(arguments, str) else json.dumps(arguments)


def _anthropic(says):
    content = [{"type": "text", "text": says.text}] if says.text else []
    for n, (name, arguments) in enumerate(says.calls):
        content.append({"type": "tool_use", "id": f"c{n}", "name": name, "input": arguments})
    reason = "max_tokens" if says.cut else "tool_use" if says.calls else "end_turn"
    usage = {"input_tokens": says.input_tokens, "output_tokens": 200}
    return {"type": "message", "role": "assistant", "content": content, "stop_reason": reason, "usage": usage}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        model = self.server
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        answer = model.answers[min(len(model.requests), len(model.answers) - 1)]
        model.requests.append(request | {"path": self.path})
        if _unpaired(request["messages"]):
            model.faults.append(request)
        answer = answer() if callable(answer) else answer
        if isinstance(answer, Refuses):
            self.send_response(answer.status)
            if answer.retry_after:
                self.send_header("Retry-After", answer.retry_after)
            body = {"type": "error", "error": {"type": "error", "message": answer.message}}
        else:
            self.send_response(200)
            speak = _anthropic if self.path.endswith("/messages") else _openai
            body = {"id": "1", "model": request["model"], **speak(answer)}
        data = json.dumps(body).encode()
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


def speak(monkeypatch, model, protocol):
    """Name the scripted model in the environment."""
    monkeypatch.setenv("TASKWAVE_MODEL", MODELS[protocol])
    monkeypatch.setenv("TASKWAVE_API_BASE", model.url if protocol == "openai" else model.url.removesuffix("/v1"))


def run(*flags):
    """`taskwave run --with model` in this process: the exit code and the summary."""
    result = cli("run", "--json", "--with", "model", *flags)
    return result.exit_code, json.loads(result.stdout)
