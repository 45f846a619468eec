"""A workflow as its file describes it."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypedDict

from taskwave.model import coerce
from taskwave.model.text import number

Value = str | float | bool
Kind = Literal["text", "number", "boolean"]

# The fields of a task that a step may set, in the order in which `save` writes them.
FIELDS = (
    "title",
    "description",
    "assignee",
    "priority",
    "estimate",
    "tags",
    "files",
    "criteria",
    "review",
    "max_attempts",
    "budget",
    "due",
    "not_before",
    "points",
    "metadata",
)
_BOOLEANS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class Located(NamedTuple):
    """A field's value, with its line in the file."""

    value: Any
    line: int


class ParameterView(TypedDict):
    """A parameter in a reply."""

    name: str
    type: Kind
    required: bool | None
    default: Value | None
    choices: list[Value]
    description: str | None


@dataclass(frozen=True)
class Parameter:
    """A value that is given when the workflow is started."""

    name: str
    kind: Kind = "text"
    description: str | None = None
    choices: tuple[Value, ...] = ()
    default: Value | None = None  # None: it must be given

    def read(self, given: Any) -> Value:
        """Convert a given value to this parameter's type. Raises ValueError, saying what is allowed, if it cannot."""
        value = self._of_kind(given)
        if not self.choices or value in self.choices:
            return value
        for choice in self.choices:
            if as_text(choice).casefold() == as_text(value).casefold():
                return choice
        raise ValueError(f"must be one of {', '.join(map(as_text, self.choices))}, not {coerce.shown(given)}")

    def _of_kind(self, given: Any) -> Value:
        if self.kind == "number":
            found = coerce.unquoted(given)
            negative = isinstance(found, int | float) and found < 0
            return -coerce.amount(-found) if negative else coerce.amount(found)
        if self.kind == "boolean":
            if (flag := _BOOLEANS.get(coerce.word(given))) is None:
                raise ValueError(f"must be true or false, not {coerce.shown(given)}")
            return flag
        if isinstance(given, dict | list):
            raise ValueError(f"must be text, not {coerce.shown(given)}")
        return coerce.text(given).strip()

    def view(self) -> ParameterView:
        """Describe the parameter for a reply."""

        def plain(value: Value) -> Value:
            return number(value) if isinstance(value, float) else value

        return {
            "name": self.name,
            "type": self.kind,
            "required": self.default is None or None,
            "default": None if self.default is None else plain(self.default),
            "choices": [plain(choice) for choice in self.choices],
            "description": self.description,
        }


@dataclass(eq=False, repr=False)
class Step:
    """The goal or one of its steps. Each becomes a task."""

    line: int
    parent: "Step | None"
    key: str = ""
    fields: dict[str, Located] = field(default_factory=dict)  # with their placeholders
    when: str | None = None
    joins: Literal["all", "any"] = "all"
    children: list["Step"] = field(default_factory=list)
    # Links, each with the line that makes it.
    depends_on: dict["Step", int] = field(default_factory=dict)
    informed_by: dict["Step", int] = field(default_factory=dict)
    related: dict["Step", int] = field(default_factory=dict)

    @property
    def ancestors(self) -> list["Step"]:
        """The parent, its parent, and so on up to the goal."""
        found, step = [], self.parent
        while step:
            found.append(step)
            step = step.parent
        return found


@dataclass(frozen=True)
class Workflow:
    """A workflow that has been read and checked."""

    summary: str | None
    parameters: dict[str, Parameter]
    steps: list[Step]  # the goal first, and each parent before its children
    warnings: list[str]


def as_text(value: Value) -> str:
    """Write a parameter's value as it appears in a task's text."""
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else str(number(value))
