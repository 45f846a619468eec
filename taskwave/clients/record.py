"""What `setup` added to a file, so that `--remove` can tell it from the same lines of the user's own.

Records are kept in the user's state folder, and hold none of the user's settings. Without one, whatever might be the
user's stays.
"""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from platformdirs import user_state_path


@dataclass
class Record:
    """The record of one file or folder."""

    made: bool = False  # it was not there before
    # The length and the digest of its text before.
    length: int = 0
    digest: str = ""
    added: list[list[str | int]] = field(default_factory=list)  # the place of each object, list or value that was new
    no_hooks: bool = False  # the user asked for this


def begin(text: str, *, made: bool) -> Record:
    """The record of a file that `setup` has not changed yet."""
    return Record(made, len(text), _digest(text))


def without_traces(record: Record, text: str) -> str:
    """Return the text from before `setup`, if all that is left of its edits is line ends or an empty object."""
    start, rest = text[: record.length], text[record.length :]
    return start if rest.strip() in ("", "{}") and _digest(start) == record.digest else text


def load(path: Path) -> Record | None:
    """Return the record of a file or folder, or None if there is none that can be read."""
    with suppress(OSError, ValueError, TypeError):
        return Record(**json.loads(_place(path).read_bytes()))
    return None


def store(path: Path, record: Record | None) -> None:
    """Keep the record, or with None forget it."""
    place = _place(path)
    with suppress(OSError):
        if record is None:
            place.unlink()
        else:
            place.parent.mkdir(parents=True, exist_ok=True)
            place.write_text(json.dumps(asdict(record)), encoding="utf-8")


def _place(path: Path) -> Path:
    return user_state_path("taskwave", appauthor=False) / "setup" / f"{_digest(os.path.realpath(path))}.json"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
