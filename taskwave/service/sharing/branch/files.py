"""The files on the branch. A task's file is JSON: its id, the facts that differ from the default, and its entries.

In memory such a file is a *document*: a dict with the values that JSON gives, so lists and not tuples.
"""

import json
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, unquote

from taskwave.model.events import Entry
from taskwave.model.task import DEFAULTS, Json, Task
from taskwave.model.text import label
from taskwave.service.sharing.rules import SHARED_FACTS

FORMAT = 1
HEADER = "plan.json"
README = "README.md"
README_TEXT = b"""\
# A Taskwave plan

This branch holds the project's plan, with one file for each task. Never merge it into another branch.

`taskwave pull` reads it and `taskwave push` writes it. Do not rebase it or push to it with force.
"""
# The value of each fact that a document leaves out.
BLANK: Json = {name: [] if DEFAULTS[name] == () else DEFAULTS[name] for name in SHARED_FACTS}

_TASK_PATH = re.compile(r"tasks/(?:[0-9]/)*tw-([1-9][0-9]{0,8})\.json")
_RECORD_PATH = re.compile(r"records/([^/]+/[^/]+)\.json")
# JSON allows these unescaped, but a terminal that shows the file would act on them.
_UNRULY = re.compile("[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def task_path(task_id: int) -> str:
    """A task's path, such as tasks/1/2/tw-123.json. Folders are small, because git stores a changed one whole."""
    return "/".join(("tasks", *str(task_id)[:-1], f"{label(task_id)}.json"))


def task_at(path: str) -> int | None:
    """The id of the task whose path this is, or None."""
    found = _TASK_PATH.fullmatch(path)
    return int(found[1]) if found and task_path(int(found[1])) == path else None


def record_path(name: str) -> str:
    """The path of a record, whose name is "kind/rest"."""
    kind, _, rest = name.partition("/")
    return f"records/{kind}/{quote(rest, safe='').replace('.', '%2E')}.json"


def record_at(path: str) -> str | None:
    """The name of the record whose path this is, or None."""
    found = _RECORD_PATH.fullmatch(path)
    return unquote(found[1]) if found and record_path(unquote(found[1])) == path else None


def fact(document: Json, name: str) -> Any:
    """The value of a shared fact in a document."""
    return document.get(name, BLANK[name])


def identity(value: Any) -> str:
    """A text that is the same for equal values. Unlike `==`, it tells `1` from `true`."""
    return json.dumps(value, sort_keys=True, ensure_ascii=False)


def same(one: Any, other: Any) -> bool:
    """Whether two values from documents are equal."""
    return bool(one == other) and (not isinstance(one, dict | list) or identity(one) == identity(other))


def entry_document(entry: Entry) -> Json:
    """An entry without its change number, which differs from store to store."""
    return {"kind": entry.kind, "at": _plain(entry.at), "agent": entry.agent, "body": entry.body}


def task_document(task: Task, entries: Iterable[Entry]) -> Json:
    """Everything about a task that is shared, before private text is taken out."""
    facts = {name: value for name in SHARED_FACTS if (value := getattr(task, name)) != DEFAULTS[name]}
    document = {"id": label(task.id), "created_at": task.created_at, "entries": list(map(entry_document, entries))}
    return tidy(document | facts)


def tidy(document: Json) -> Json:
    """Put a task's document in the one form that equal tasks have."""
    found = {"id": document["id"], "created_at": _plain(document["created_at"])}
    for name in SHARED_FACTS:
        if name in document and document[name] not in (BLANK[name], {}):
            found[name] = _plain(document[name])
    if entries := document.get("entries"):
        found["entries"] = sorted(entries, key=lambda entry: (entry["at"], identity(entry)))
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)  # a database may return 30.0 for 30
    return list(value) if isinstance(value, tuple) else value


def encode(document: Json) -> bytes:
    """The content of a document's file."""
    text = json.dumps(document, ensure_ascii=False, indent=1)
    return (_UNRULY.sub(lambda found: f"\\u{ord(found[0]):04x}", text) + "\n").encode()
