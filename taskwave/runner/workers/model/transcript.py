"""What has been said in a conversation. It is saved as it grows, so that another attempt can go on from it."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from taskwave.model.task import Json
from taskwave.model.text import clip, compact
from taskwave.runner.workers.model.tools import json_object

KEPT_TURNS = 3
_WATCHED_TURNS = 5


@dataclass
class Call:
    """A tool call. It keeps the first `result` if the attempt dies before the call returns."""

    id: str
    name: str
    arguments: str
    result: str = "This call was interrupted, and may or may not have taken effect."


@dataclass
class Turn:
    """What the model was told, what it said, and what came of its calls."""

    told: str
    model: str
    text: str
    calls: list[Call] = field(default_factory=list)
    reasoning: Json = field(default_factory=dict)  # some providers want it back

    def messages(self, model: str) -> list[Json]:
        """Return the turn as messages for `model`."""
        said: Json = {"role": "assistant", "content": self.text or (None if self.calls else "(no answer)")}
        if self.calls:
            said["tool_calls"] = [_as_sent(call) for call in self.calls]
        results = [{"role": "tool", "tool_call_id": call.id, "content": call.result} for call in self.calls]
        return [_user(self.told), said | (self.reasoning if model == self.model else {}), *results]

    def digest(self, chars: int) -> str:
        """Return the turn as text, with at most `chars` of each part."""
        calls = [f"{call.name} {clip(call.arguments, chars)} -> {clip(call.result, chars)}" for call in self.calls]
        return "\n".join(filter(None, (clip(self.told, chars), clip(self.text, chars), *calls)))

    def signature(self) -> str:
        """Return a text that is the same for turns that make the same calls."""
        calls = [[call.name, json_object(call.arguments) or call.arguments] for call in self.calls]
        return json.dumps(calls, sort_keys=True)


def _user(text: str) -> Json:
    return {"role": "user", "content": text}


def _as_sent(call: Call) -> Json:
    # Providers refuse a conversation that holds broken JSON. The call's result quotes what was wrong.
    arguments = json.dumps(json_object(call.arguments) or {})
    return {"id": call.id, "type": "function", "function": {"name": call.name, "arguments": arguments}}


@dataclass
class Transcript:
    """The turns, and the state of the loop that makes them."""

    turns: list[Turn] = field(default_factory=list)
    summary: str = ""  # of the turns that were folded away
    to_tell: list[str] = field(default_factory=list)  # goes with the next request
    steps: list[str] | None = None  # those that remain, or None while steps are still to be made
    replans: int = 0
    pause: str = "kill"  # why the attempt ended. A killed one has no time to change this

    def messages(self, system: str, brief: str, model: str) -> list[Json]:
        """Return the whole conversation, as it is sent."""
        summary = self.summary and f"## Summary of your earlier turns\n\n{self.summary}"
        history = [message for turn in self.turns for message in turn.messages(model)]
        messages: list[Json] = [{"role": "system", "content": system}]
        for message in (_user(brief), _user(summary), *history, *map(_user, self.to_tell)):
            if message["role"] != "user":
                messages.append(message)
            elif message["content"] and messages[-1]["role"] == "user":  # some models refuse two in a row
                messages[-1]["content"] += "\n\n" + message["content"]
            elif message["content"]:
                messages.append(message)
        return messages

    def shorten_results(self, chars: int) -> bool:
        """Cut each long result, as a last way to make room. Return whether any was cut."""
        long = [call for turn in self.turns for call in turn.calls if len(call.result) > 2 * chars]
        for call in long:
            call.result = call.result[:chars] + "\n[Cut to make room.]"
        return bool(long)

    def save(self, file: Path) -> None:
        """Write the transcript. A kill leaves either the old one or the new one."""
        draft = file.with_suffix(".new")
        draft.unlink(missing_ok=True)
        draft.write_text(compact(asdict(self)), encoding="utf-8", errors="replace")
        os.replace(draft, file)

    @classmethod
    def load(cls, file: Path) -> "Transcript | None":
        """Return the saved transcript, or None if there is none that can be read."""
        try:
            saved = json.loads(file.read_bytes())
            turns = [Turn(**turn | {"calls": [Call(**call) for call in turn["calls"]]}) for turn in saved["turns"]]
            return cls(**saved | {"turns": turns})
        except (OSError, ValueError, KeyError, TypeError):
            return None


def is_circle(signatures: list[str]) -> bool:
    """Whether each of the last two turns repeats an earlier one of the last five, as in AAA, ABAB or ABCAB.

    So running the same check after each new edit is no circle.
    """
    recent = signatures[-_WATCHED_TURNS:]
    return len(recent) > 2 and recent[-1] in recent[:-1] and recent[-2] in recent[:-2]
