"""Read, check and save the text of a workflow's file, for an editor."""

import asyncio
import codecs
import hashlib
import threading
from pathlib import Path
from typing import TypedDict

from taskwave.formats import decoding
from taskwave.formats.plan import LineError, named
from taskwave.formats.writing import replace_file
from taskwave.model.errors import TaskwaveError
from taskwave.service.core.locate import Location
from taskwave.service.core.project import Project
from taskwave.service.planning import workflows
from taskwave.workflows import reading

MOST_CHARS = 1_000_000
# Of two saves that start from the same revision, the second must see the first.
_SAVING = threading.Lock()


class WorkflowFile(TypedDict):
    name: str
    path: str | None  # None for a shipped workflow
    text: str
    revision: str  # changes whenever the file does


class Mistake(TypedDict):
    line: int
    text: str


class Checked(TypedDict):
    mistakes: list[Mistake]


async def read(project: Project, name: str) -> WorkflowFile:
    """Return a workflow's text, even if it has mistakes."""

    def load() -> WorkflowFile:
        source = workflows.find(project.location, name)
        data = _content(source)
        text = decoding.normal(workflows.decoded_file(data).text)
        if len(text) > MOST_CHARS:
            raise TaskwaveError("limit_exceeded", f"{source.shown} is too large to draw.", "Edit the file itself.")
        path = None if source.is_shipped else source.shown
        return {"name": source.path.stem.lower(), "path": path, "text": text, "revision": _revision(data)}

    return await asyncio.to_thread(load)


async def check(text: str) -> Checked:
    """List the mistakes in a workflow's text, each with its line."""

    def mistake(error: TaskwaveError) -> Mistake:
        line, cause = (error.line, error.fault) if isinstance(error, LineError) else (1, error.cause)
        return {"line": line, "text": " ".join(filter(None, (cause, error.remedy)))}

    return {"mistakes": [mistake(error) for error in await asyncio.to_thread(reading.mistakes, text)]}


async def save(project: Project, name: str, text: str, revision: str | None) -> WorkflowFile:
    """Write a workflow's file, even if it has mistakes. A shipped workflow gets a file in the project.

    `revision` is that of the file which was edited, or None for a new one. Raises `conflict` if the file is another.
    """

    def write() -> WorkflowFile:
        with _SAVING:
            return _save(project.location, workflows.checked_name(name), decoding.normal(text), revision)

    return await asyncio.to_thread(write)


def _save(location: Location, name: str, text: str, revision: str | None) -> WorkflowFile:
    source = workflows.sources(location).get(name.lower())
    old = _content(source) if source else None
    if old is not None and _revision(old) != revision:
        cause = f"The workflow {name} {'changed after you opened it' if revision else 'exists'}, so nothing was saved."
        raise TaskwaveError("conflict", cause)
    if source is None or source.is_shipped:
        source, old = workflows.new_source(location, name), None
        _refuse_links(source)
    data = _encoded_like(old or b"", text)
    replace_file(source.path, data, expected=old)
    return {"name": name.lower(), "path": source.shown, "text": text, "revision": _revision(data)}


def _content(source: workflows.Source) -> bytes:
    if not source.is_shipped:
        _refuse_links(source)
    try:
        return decoding.read_bytes(source.path)
    except TaskwaveError as error:
        raise named(error, source.shown) from None


def _refuse_links(source: workflows.Source) -> None:
    """A repository can commit a link to any file, which the editor would then show and overwrite."""
    settings = source.path.parents[1]
    if source.path.resolve() != Path(settings.parent.resolve(), settings.name, "workflows", source.path.name):
        cause = f"{source.shown} is reached through a link, and the editor follows none."
        raise TaskwaveError("invalid_input", cause, "Edit the file itself, or copy it here.")


def _revision(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _encoded_like(old: bytes, text: str) -> bytes:
    """Encode as UTF-8, with the line ends and the byte-order mark that the file had."""
    mark = codecs.BOM_UTF8 if old.startswith(codecs.BOM_UTF8) else b""
    return mark + (text.replace("\n", "\r\n") if b"\r\n" in old else text).encode()
