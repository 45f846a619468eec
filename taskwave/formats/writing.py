"""Change a Markdown plan's checkboxes and nothing else, and replace a file in one step."""

import os
import re
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from taskwave.formats.outline import BOX
from taskwave.model.errors import TaskwaveError


def with_marks(text: str, marks: Mapping[int, str]) -> str:
    """Set the mark in the first checkbox of each given line. Lines count from 1, and each must have a checkbox."""
    parts = re.split(r"(\r\n|\r|\n)", text)
    for number, mark in marks.items():
        line = parts[2 * (number - 1)]
        box = BOX.search(line)
        assert box, "the reader found a checkbox on this line"
        parts[2 * (number - 1)] = line[: box.start("mark")] + mark + line[box.end("mark") :]
    return "".join(parts)


def replace_file(path: Path, data: bytes, expected: bytes | None = None) -> None:
    """Write all or nothing. With `expected`, refuse if the file no longer holds those bytes."""
    path = Path(os.path.realpath(path))  # a link stays a link
    scratch = path.with_name(f".taskwave-{uuid.uuid4().hex}.tmp")
    try:
        # Without this check, the rename would replace a read-only file or a device.
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise PermissionError(0, "it is read-only, or not a regular file")
        with scratch.open("xb") as file:
            if path.exists():
                shutil.copymode(path, scratch)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if expected is not None and path.read_bytes() != expected:
            raise TaskwaveError("conflict", f"{path} was edited meanwhile and is left as it is.", "Sync again.")
        scratch.replace(path)
    except OSError as error:
        cause = f"{path} cannot be written ({error.strerror})."
        raise TaskwaveError("invalid_input", cause, "Check the path and its rights.") from None
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()
