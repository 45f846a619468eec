"""The four model APIs that the clients speak: how to read a request, and how to stream an answer."""

import json
from dataclasses import dataclass
from uuid import uuid4

# The usage that an answer reports. One with far more input makes the client compact its chat.
INPUT_TOKENS = 1200
OUTPUT_TOKENS = 40


@dataclass
class Text:
    """The model ends its turn with these words."""

    text: str
    input_tokens: int = INPUT_TOKENS


@dataclass
class ToolCall:
    """The model calls a tool. Codex's `exec` takes JavaScript in place of named arguments."""

    name: str
    arguments: dict | str
    namespace: str | None = None
    input_tokens: int = INPUT_TOKENS


@dataclass
class HttpError:
    """The provider refuses the request: 429 is a rate limit, and 401 an expired login."""

    status: int
    message: str = "The scripted model refuses."


def _new_id(kind):
    return f"{kind}_{uuid4().hex[:16]}"


def _named_events(*events):
    return "".join(f"event: {name}\ndata: {json.dumps({'type': name} | data)}\n\n" for name, data in events)


def _plain_events(*events):
    return "".join(f"data: {json.dumps(event)}\n\n" for event in events)


class Messages:
    """Anthropic's API, for Claude Code."""

    def tools(self, body):
        return body.get("tools", [])

    def results(self, body):
        contents = [message["content"] for message in body["messages"] if not isinstance(message["content"], str)]
        return [block.get("content") for content in contents for block in content if block["type"] == "tool_result"]

    def stream(self, body, answer):
        if isinstance(answer, Text):
            reason = "end_turn"
            empty = {"type": "text", "text": ""}
            filling = {"type": "text_delta", "text": answer.text}
        else:
            reason = "tool_use"
            empty = {"type": "tool_use", "id": _new_id("toolu"), "name": answer.name, "input": {}}
            filling = {"type": "input_json_delta", "partial_json": json.dumps(answer.arguments)}
        message = {
            "type": "message",
            "id": _new_id("msg"),
            "model": body["model"],
            "role": "assistant",
            "content": [],
            "usage": {"input_tokens": answer.input_tokens, "output_tokens": 0},
        }
        return _named_events(
            ("message_start", {"message": message}),
            ("content_block_start", {"index": 0, "content_block": empty}),
            ("content_block_delta", {"index": 0, "delta": filling}),
            ("content_block_stop", {"index": 0}),
            ("message_delta", {"delta": {"stop_reason": reason}, "usage": {"output_tokens": OUTPUT_TOKENS}}),
            ("message_stop", {}),
        )


class Responses:
    """OpenAI's Responses API, for Codex."""

    def tools(self, body):
        """Codex declares its tools among the input, and may group them in namespaces."""
        found = []
        for holder in (body, *body["input"]):
            for tool in holder.get("tools", []):
                if tool.get("type") == "namespace":
                    found += [member | {"namespace": tool["name"]} for member in tool["tools"]]
                else:
                    found.append(tool)
        return found

    def results(self, body):
        return [item["output"] for item in body["input"] if "call_id" in item and "output" in item]

    def stream(self, body, answer):
        item = {"id": _new_id("item")}
        if isinstance(answer, Text):
            item.update(type="message", role="assistant", content=[{"type": "output_text", "text": answer.text}])
        else:
            item.update(name=answer.name, call_id=_new_id("call"))
            if answer.namespace:
                item.update(namespace=answer.namespace)
            if isinstance(answer.arguments, str):
                item.update(type="custom_tool_call", input=answer.arguments)
            else:
                item.update(type="function_call", arguments=json.dumps(answer.arguments))
        response = {"id": _new_id("resp")}
        usage = {"input_tokens": answer.input_tokens, "output_tokens": OUTPUT_TOKENS}
        usage["total_tokens"] = sum(usage.values())
        return _named_events(
            ("response.created", {"response": response}),
            ("response.output_item.done", {"output_index": 0, "item": item}),
            ("response.completed", {"response": response | {"usage": usage}}),
        )


class ChatCompletions:
    """OpenAI's Chat Completions API, for opencode."""

    def tools(self, body):
        return [tool["function"] for tool in body.get("tools", [])]

    def results(self, body):
        return [message["content"] for message in body["messages"] if message["role"] == "tool"]

    def stream(self, body, answer):
        if isinstance(answer, Text):
            reason = "stop"
            delta = {"role": "assistant", "content": answer.text}
        else:
            reason = "tool_calls"
            call = {"type": "function", "index": 0, "id": _new_id("call")}
            call["function"] = {"name": answer.name, "arguments": json.dumps(answer.arguments)}
            delta = {"role": "assistant", "tool_calls": [call]}
        chunk = {"object": "chat.completion.chunk", "id": _new_id("chat"), "model": body["model"], "created": 0}
        usage = {"prompt_tokens": answer.input_tokens, "completion_tokens": OUTPUT_TOKENS}
        usage["total_tokens"] = sum(usage.values())
        events = _plain_events(
            chunk | {"choices": [{"index": 0, "delta": delta}]},
            chunk | {"choices": [{"index": 0, "delta": {}, "finish_reason": reason}], "usage": usage},
        )
        return events + "data: [DONE]\n\n"


class GenerateContent:
    """Google's API, for Gemini CLI."""

    def tools(self, body):
        return [tool for group in body.get("tools", []) for tool in group.get("functionDeclarations", [])]

    def results(self, body):
        parts = [part for content in body["contents"] for part in content.get("parts", [])]
        return [part["functionResponse"]["response"] for part in parts if "functionResponse" in part]

    def whole(self, answer):
        if isinstance(answer, Text):
            part = {"text": answer.text}
        else:
            part = {"functionCall": {"name": answer.name, "args": answer.arguments}}
        usage = {"promptTokenCount": answer.input_tokens, "candidatesTokenCount": OUTPUT_TOKENS}
        usage["totalTokenCount"] = sum(usage.values())
        candidate = {"index": 0, "finishReason": "STOP", "content": {"role": "model", "parts": [part]}}
        return {"candidates": [candidate], "usageMetadata": usage}

    def stream(self, body, answer):
        return _plain_events(self.whole(answer))


def for_path(path):
    """The API that is served at this path, or None."""
    if path.endswith("/messages"):
        return Messages()
    if path.endswith("/responses"):
        return Responses()
    if path.endswith("/chat/completions"):
        return ChatCompletions()
    if path.endswith((":generateContent", ":streamGenerateContent")):
        return GenerateContent()
    return None
