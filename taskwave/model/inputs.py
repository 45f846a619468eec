"""The types of arguments, and the base class that reads them."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema, model_validator
from pydantic_core import ErrorDetails

from taskwave.model import coerce, limits, status
from taskwave.model.advice import Advice, Use, sentences
from taskwave.model.dates import reading, repeat_rules, since
from taskwave.model.errors import Code, TaskwaveError
from taskwave.model.text import nearest

_NAME_CHARS = 500
_SHORT_LIST = 6
_KEEP_ZERO = ("estimate", "cost", "key", "since")

# Text fields, which are never parsed: there "null" and "0" are what the caller means to say.
_TEXT_FIELDS = frozenset(
    {"title", "description", "note", "checkpoint", "result", "proof", "text", "guidance", "key", "path"}
    | {"agent", "assignee", "tag", "request_id", "request", "name"}
)

# What other trackers call our arguments.
_USUALLY_MEANS = {
    **dict.fromkeys(("dependencies", "deps", "blocked_by", "prerequisites", "after"), "depends_on"),
    **dict.fromkeys(("name", "content", "subject"), "title"),
    **dict.fromkeys(("details", "body"), "description"),
    **dict.fromkeys(("task_id", "taskid", "task"), "id"),
    **dict.fromkeys(("query", "search"), "text"),
    **dict.fromkeys(("reason", "comment", "answer", "question"), "note"),
    **dict.fromkeys(("summary", "output"), "result"),
    **dict.fromkeys(("duplicate_of", "merge_into", "target"), "into"),
    **dict.fromkeys(("dependents", "blocking", "before"), "blocks"),
    "acceptance_criteria": "criteria",
    "labels": "tags",
    "status": "outcome",
    "id": "key",
    "subtasks": "steps",
    "tasks": "steps",
}


class Input(BaseModel):
    """The base class for a call's arguments.

    Blank values count as not given, so `model_fields_set` holds only what the caller meant to set.
    """

    model_config = ConfigDict(defer_build=True)

    # What to say about an argument that callers expect and that does not exist.
    advice: ClassVar[Mapping[str, str]] = {}
    # Fields that another tool's schema describes. This schema leaves their descriptions out, to save tokens.
    explained_elsewhere: ClassVar[frozenset[str]] = frozenset()
    # Fields that are accepted, but left out of this schema because another tool's schema lists them.
    listed_elsewhere: ClassVar[frozenset[str]] = frozenset()
    # Fields that are accepted, but that no schema lists, because few callers need them.
    unlisted: ClassVar[frozenset[str]] = frozenset()

    @classmethod
    def read(cls, arguments: Any) -> Self:
        """Validate and convert raw arguments. Raises TaskwaveError, which explains the first three faults."""
        try:
            return cls.model_validate(arguments)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
            large = any(isinstance(e.get("ctx", {}).get("error"), coerce.TooLargeError) for e in errors)
            code: Code = "limit_exceeded" if large else "invalid_input"
            if len(errors) == 1:
                raise TaskwaveError(code, *_explain(errors[0])) from None
            # With several faults, each remedy stays next to its own fault.
            faults = [text for error in errors[:3] for text in _explain(error)]
            more = f"{len(errors) - 3} more faults follow these." if len(errors) > 3 else None
            raise TaskwaveError(code, sentences([*faults, more])) from None

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, data: Any) -> Any:
        data = cls.reshape(coerce.unquoted(data) if isinstance(data, str) and data.lstrip()[:1] == "{" else data)
        if not isinstance(data, dict):
            names = ", ".join(list(cls.model_fields)[:4])
            raise ValueError(f"must be an object with {names}, not {coerce.shown(data)}")
        given = {name: value for name, value in data.items() if not _means_nothing(name, value)}
        known = cls.model_fields
        for name in given:
            if name not in known:
                raise coerce.RemedyError(f"has no argument {coerce.shown(name)}", cls._suggest(str(name)))
        return given

    @classmethod
    def reshape(cls, data: Any) -> Any:
        """Override this to accept shorthands. It runs before any check."""
        return data

    @classmethod
    def _suggest(cls, name: str) -> str:
        if name in cls.advice:
            return cls.advice[name]
        if (meant := _USUALLY_MEANS.get(name.lower())) in cls.model_fields:
            return f'Did you mean "{meant}"?'
        # The nearest name may be a poor guess, so list all the names if there are few.
        whole = f" It takes {', '.join(cls.model_fields)}." if len(cls.model_fields) <= _SHORT_LIST else ""
        return f'Did you mean "{nearest(name, cls.model_fields)}"?{whole}'


def _means_nothing(name: str, value: Any) -> bool:
    """Whether a value is a placeholder for "not given", such as null, "", [] or 0."""
    if name not in _TEXT_FIELDS and isinstance(value, str) and len(value) < 20:
        # A parent of "0" can name a key.
        value = value if name == "parent" and value == "0" else coerce.unquoted(value)
    if isinstance(value, list):
        value = coerce.items(value)
    return coerce.is_blank(value) or (coerce.is_zero(value) and name not in _KEEP_ZERO)


def _explain(error: ErrorDetails) -> tuple[str, str | None]:
    """One of pydantic's errors as a sentence that names the argument, and its remedy if that is a second one."""
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    subject = f"{place or 'The call'} "
    raised = error.get("ctx", {}).get("error", error["msg"])
    if isinstance(raised, coerce.RemedyError):
        return Advice(subject, raised.fault, "."), _with_full_stop(raised.remedy)
    if error["type"] == "missing":
        fault = "is required"
    elif isinstance(raised, ValueError) and raised.args and isinstance(raised.args[0], Advice):
        fault = raised.args[0]  # str() would drop its steps
    else:
        fault = str(raised)
    return _with_full_stop(Advice(subject, fault)), None


def _with_full_stop(text: str) -> str:
    return text if text.endswith((".", "?")) else Advice(text, ".")


def _at_most(most: int, read: Callable[[Any], list[Any]], remedy: str) -> BeforeValidator:
    def checked(value: Any) -> list[Any]:
        if len(found := read(value)) > most:
            raise coerce.TooLargeError(f"has {len(found):,} items, and the limit is {most:,}; {remedy}")
        return found

    return BeforeValidator(checked)


def _refs(value: Any) -> list[Any]:
    """Read a list of keys or ids. A key may contain commas, so text is split only if every part is an id."""
    parts = coerce.words(value) if isinstance(value, str) and "," in value else []
    return parts if parts and all(map(coerce.parse_id, parts)) else coerce.items(value)


STATUS_SYNONYMS = {
    "ready": "todo to_do available",
    "waiting": "blocked",
    "active": "in_progress inprogress started running doing claimed wip",
    "review": "in_review needs_review",
    "paused": "on_hold hold deferred",
    "needs_input": "question asked",
    "failed": "fail failure error",
    "done": "completed complete finished finish success succeeded resolved ok",
    "skipped": "skip",
    "cancelled": "canceled cancel dropped abandoned",
}
_ACTION_SYNONYMS = {
    "release": "released unclaim",
    "pause": "paused hold defer",
    "ask": "asked question needs_input",
    "resume": "resumed unpause answer continue",
    "retry": "retried",
    "approve": "approved accept",
    "reject": "rejected request_changes",
    "cancel": "cancelled canceled delete remove drop abandon",
    "skip": "skipped",
    "reopen": "reopened re_open",
    "merge": "merged duplicate dedupe",
    "archive": "archived",
    "unarchive": "unarchived",
}
_PRIORITY_SYNONYMS = {
    "critical": "p0 urgent highest blocker",
    "high": "p1 important",
    "medium": "p2 normal med default",
    "low": "p3 p4 lowest minor",
}
_STATUS_GROUPS = {
    "open": status.OPEN,
    "closed": status.CLOSED,
    "pending": ("ready", "waiting"),
    "all": status.OPEN + status.CLOSED,
}

read_status = coerce.choice(get_args(status.Status), STATUS_SYNONYMS)
read_action = coerce.choice(
    get_args(status.UpdateAction),
    _ACTION_SYNONYMS,
    Advice("; to start a task use ", Use("claim_task"), ", and to end it ", Use("finish_task")),
)
read_outcome = coerce.choice(get_args(status.Outcome), STATUS_SYNONYMS)
read_priority = coerce.choice(status.PRIORITIES, _PRIORITY_SYNONYMS, "; P0 to P4 work too, but a bare number does not")


def _statuses(value: Any) -> list[Any]:
    return [each for item in coerce.words(value) for each in _STATUS_GROUPS.get(coerce.word(item), [item])]


def _listed_as(schema: dict[str, Any]) -> WithJsonSchema:
    """What `tools/list` says of a type that accepts more than that."""
    return WithJsonSchema(schema, mode="serialization")


Items = BeforeValidator(coerce.items)
TaskItems = _at_most(limits.TASKS_PER_CREATE, coerce.items, "send them in several calls")

Text = Annotated[str, BeforeValidator(coerce.text)]
Line = Annotated[str, BeforeValidator(coerce.line(limits.TEXT_CHARS))]
Title = Annotated[str, BeforeValidator(coerce.line(limits.TITLE_CHARS))]
Name = Annotated[str, BeforeValidator(coerce.line(_NAME_CHARS))]
Date = Annotated[str, BeforeValidator(reading.checked)]
Repeat = Annotated[str, BeforeValidator(repeat_rules.checked)]
Id = Annotated[int, BeforeValidator(coerce.task_id), WithJsonSchema({"type": "string"})]
Since = Annotated[int | str, BeforeValidator(since.checked), _listed_as({"type": "string"})]
Count = Annotated[int, BeforeValidator(coerce.count)]
Amount = Annotated[float, BeforeValidator(coerce.amount)]
Flag = Annotated[bool, BeforeValidator(coerce.flag)]
Object = Annotated[dict[str, Any], BeforeValidator(coerce.json_object)]
Priority = Annotated[status.Priority, BeforeValidator(read_priority)]
Action = Annotated[status.UpdateAction, BeforeValidator(read_action)]
Outcome = Annotated[status.Outcome, BeforeValidator(read_outcome)]

Lines = Annotated[list[Line], Items]
Names = Annotated[list[Name], Items]
Ids = Annotated[list[Id], _at_most(10_000, coerce.words, "ask in several calls")]
# Each is a key of the same call, or else an id.
Refs = Annotated[list[Name], BeforeValidator(_refs)]
Statuses = Annotated[list[Annotated[status.Status, BeforeValidator(read_status)]], BeforeValidator(_statuses)]
Priorities = Annotated[list[Priority], BeforeValidator(coerce.words), _listed_as({"type": "string"})]
