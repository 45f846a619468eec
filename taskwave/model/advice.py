"""What to do next, kept as data so that each front end can word it for its own reader.

    Advice("For ready work: ", Call("claim_task", goal="tw-1"), ".")

A model reads `For ready work: claim_task {"goal":"tw-1"}.` The command line walks the same parts and
prints `taskwave claim --goal tw-1`. The board makes a button of the call.
"""

from collections.abc import Callable, Iterable
from typing import Any, Self

from taskwave.model.text import compact


class Call:
    """A complete tool call that the reader can make as it stands."""

    def __init__(self, tool: str, /, **arguments: Any) -> None:
        self.tool = tool
        self.arguments = arguments

    def __str__(self) -> str:
        return f"{self.tool} {compact(self.arguments)}"


class Use:
    """A tool to turn to, where the exact call is up to the reader.

    `how` is the model's wording of the arguments, as in `Use("update_task", "with action resume", ...)`.
    `arguments` are those that are known, for other front ends. A tuple holds alternatives.
    """

    def __init__(self, tool: str, how: str = "", /, **arguments: Any) -> None:
        self.tool = tool
        self.how = how
        self.arguments = arguments

    def __str__(self) -> str:
        return f"{self.tool} {self.how}".rstrip()


class Hint:
    """A step that is no single call, such as "give a proof". `text` is the model's wording.

    A front end that knows the `topic` words it from `facts`. Any other shows `text`.
    """

    def __init__(self, topic: str, text: str, /, **facts: Any) -> None:
        self.topic = topic
        self.text = text
        self.facts = facts

    def __str__(self) -> str:
        return self.text


Step = Call | Use | Hint


class Advice(str):
    """Plain words with steps among them. As a string it is the model's wording, so a reply can hold it.

    String operations give a plain `str`, without the steps. To extend advice, nest it in a new `Advice`.
    """

    parts: tuple[str | Step, ...]

    def __new__(cls, *parts: str | Step) -> Self:
        advice = super().__new__(cls, "".join(map(str, parts)))
        advice.parts = tuple(inner for part in parts for inner in (part.parts if isinstance(part, Advice) else [part]))
        return advice


def sentences(texts: Iterable[str | None]) -> Advice:
    """Join the texts that are not empty with spaces, keeping their steps."""
    return Advice(*[part for text in texts if text for part in (" ", text)][1:])


def steps(text: str) -> list[Step]:
    """The steps in a text. Plain text has none."""
    return [part for part in text.parts if not isinstance(part, str)] if isinstance(text, Advice) else []


def worded(text: str, word: Callable[[Step], str]) -> str:
    """The text with each step as `word` puts it. The words around the steps stay as they are."""
    if not isinstance(text, Advice):
        return text
    return "".join(part if isinstance(part, str) else word(part) for part in text.parts)


# No tool erases text, so this is all that a model can do about a secret in the plan.
REDACT = Advice(Hint("redact", "To erase a secret, ask your user to run taskwave redact in a terminal"), ".")
