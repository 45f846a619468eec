"""The files that a model may read and write: those in the worker's folder, and no others."""

import codecs
import os
import re
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from taskwave.llm import keys
from taskwave.model.text import clip

_PRIVATE = (".git", ".taskwave")
# Left out of lists and searches, unless the path leads into one.
_GENERATED = ("node_modules", "__pycache__", ".venv", ".mypy_cache", ".pytest_cache", ".ruff_cache")
_ENCODINGS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"": "utf-8",
}
_MOST_BYTES = 5_000_000
_MOST_LINES = 500
_LINE_END = r"(?:\r\n|(?<!\r)\n)"
_UNDECODED = re.compile("[\udc80-\udcff]")  # what `surrogateescape` makes of a byte that is not UTF-8


class BadCallError(Exception):
    """A tool call that did not work. The message tells the model what to do about it."""


class Folder:
    """The file tools. Each returns the text that the model is shown."""

    def __init__(self, root: Path, store: str, most_chars: int, originals: Path | None = None) -> None:
        """Before a file is first changed, it is copied into the folder `originals`, if that is given."""
        self._root, self._most_chars, self._originals = root.resolve(), most_chars, originals
        self._written: set[Path] = set()
        store = os.path.realpath(store)
        self._store_files = {store + ending for ending in ("", "-wal", "-shm", "-journal")}

    def read_file(self, path: str, line: int = 1) -> str:
        """Return as many whole lines as fit, from `line` on."""
        # Keys are hidden before any cut, which could split one.
        lines = keys.hidden(self._text(path)).splitlines(keepends=True)
        if not lines:
            return "The file is empty."
        if not 1 <= line <= len(lines):
            raise BadCallError(f"{path} has {len(lines)} lines. Give a line from 1 to {len(lines)}.")
        shown, room = "", self._most_chars - 100
        if any("\ufffd" in text for text in lines):
            shown = "[Bytes that are not UTF-8 show as \ufffd. edit_file keeps them, and write_file would lose them.]\n"
        for number, text in enumerate(lines[line - 1 :], line):
            if number > line and len(shown) + len(text) > room:
                return f"{shown}\n[Cut. It has {len(lines)} lines. For more, call read_file with line {number}.]"
            shown += text if len(text) <= room else f"{text[: room - 50]}[The rest of this long line is cut.]\n"
        return shown

    def list_files(self, path: str = ".") -> str:
        """List the files under a folder, at any depth."""
        return _some(map(self._name, self._files(path)), "There are no files.", "Give the path of a subfolder.")

    def search_files(self, text: str, path: str = ".") -> str:
        """List the lines that contain `text`, in any letter case."""
        if not text:
            raise BadCallError("text is empty. Give the words to look for.")
        nothing = "No line contains that. The text is not read as a regular expression."
        return _some(self._matches(text.casefold(), path), nothing, "Give a longer text, or a path.")

    def write_file(self, path: str, content: str) -> str:
        """Create or replace a file, and any folders above it. A file keeps its byte order mark and line endings."""
        file, mark = self._resolve(path), b""
        if path.endswith(("/", os.sep)) or (file.exists() and not file.is_file()):
            raise BadCallError(f"{path} is not a file. Give the path of a file.")
        if file.exists():
            old, mark = self._read(path, "replace")  # what the model cannot read, it may not replace
            if "[hidden]" in content and keys.hidden(old) != old:
                raise BadCallError(
                    f"{path} holds a secret, which you saw as [hidden]. Use edit_file, so that it stays."
                )
            if 2 * old.count("\r\n") > old.count("\n"):
                content = _with_crlf(content)
        self._save(file, mark + content.encode(_ENCODINGS[mark]))
        return f"Wrote {path}."

    def edit_file(self, path: str, old: str, new: str) -> str:
        """Replace the one place where `old` stands, with either line ending. All other bytes stay as they are."""
        text, mark = self._read(path, "surrogateescape")
        pattern = re.compile(_LINE_END.join(map(re.escape, re.split(_LINE_END, old))))
        if not old or not (found := pattern.search(text)):
            raise BadCallError(f"{path} does not contain old. Read the file, and copy the text exactly.")
        if pattern.search(text, found.start() + 1):
            raise BadCallError(f"{path} contains old more than once. Add nearby lines, so that it is in one place.")
        if not new.isascii() and _UNDECODED.search(text):
            raise BadCallError(f"{path} is not UTF-8, and its encoding is not known. Use only ASCII in new.")
        # New lines end as the edited line does, or else as the one before it.
        line_end = max(text.find("\n", found.start()), text.rfind("\n", 0, found.start()))
        if text.endswith("\r\n", 0, line_end + 1):
            new = _with_crlf(new)
        text = text[: found.start()] + new + text[found.end() :]
        self._save(self._resolve(path), mark + text.encode(_ENCODINGS[mark], "surrogateescape"))
        return f"Edited {path}."

    def _save(self, file: Path, data: bytes) -> None:
        """Put a new file in the old one's place. So a full disk cuts nothing, and a hard link's other name is safe."""
        old = file.stat() if file.exists() else None
        if old and not (old.st_mode & stat.S_IWUSR and os.access(file, os.W_OK)):
            raise BadCallError(f"{self._name(file)} is read-only. Leave it as it is, or ask a person.")
        if old and self._originals and file not in self._written:
            copy = self._originals / self._name(file)
            self._originals.mkdir(mode=0o700, exist_ok=True)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, copy)
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.touch(0o600 if old else 0o666)
            draft.write_bytes(data)
            if old:
                with suppress(AttributeError, OSError):  # Windows has no owners, and few users may give a file away
                    os.chown(draft, old.st_uid, old.st_gid)
                shutil.copymode(file, draft)
            os.replace(draft, file)
        finally:
            draft.unlink(missing_ok=True)
        self._written.add(file)

    def _resolve(self, path: str) -> Path:
        """Follow every link in a path. Raise unless it then leads to a place that the model may use."""
        if "\0" in path:
            raise BadCallError("A path cannot contain a null character. Give a path such as src/app.py.")
        real = Path(os.path.realpath(self._root / path))
        if not real.is_relative_to(self._root) or Path(path).parts[:1] == ("~",):
            raise BadCallError(f"{path} is outside your folder. Give a path inside it, such as src/app.py.")
        # Some file systems ignore letter case, and dots or spaces at the end of a name.
        names = {name.lower().rstrip(". ") for name in real.relative_to(self._root).parts}
        if names.intersection(_PRIVATE) or str(real) in self._store_files:
            raise BadCallError(f"{path} belongs to git or Taskwave, and is closed to you. Use the project's own files.")
        return real

    def _text(self, path: str) -> str:
        return self._read(path, "replace")[0]

    def _read(self, path: str, errors: str) -> tuple[str, bytes]:
        """Return a file's text, and the mark that names its encoding."""
        file = self._resolve(path)
        if not file.is_file():
            raise BadCallError(f"There is no file {path}. Call list_files to see what there is.")
        if file.stat().st_size <= _MOST_BYTES:
            data = file.read_bytes()
            mark = next(each for each in _ENCODINGS if data.startswith(each))
            with suppress(UnicodeError):
                if "\0" not in (text := data[len(mark) :].decode(_ENCODINGS[mark], errors)):
                    return text, mark
        raise BadCallError(f"{path} is not text, or is larger than 5 MB. Go on without it.")

    def _name(self, file: Path) -> str:
        return file.relative_to(self._root).as_posix()

    def _files(self, path: str) -> Iterator[Path]:
        start = self._resolve(path)
        if not start.exists():
            raise BadCallError(f"There is no {path}. Call list_files with no path to see what there is.")
        if start.is_file():
            yield start
        for top, folders, names in os.walk(start):
            folders[:] = sorted(name for name in folders if name.lower() not in (*_PRIVATE, *_GENERATED))
            yield from (Path(top, name) for name in sorted(names) if name.lower() not in _PRIVATE)

    def _matches(self, text: str, path: str) -> Iterator[str]:
        for name in map(self._name, self._files(path)):
            try:
                lines = keys.hidden(self._text(name)).splitlines()
            except (BadCallError, OSError):
                continue
            for number, line in enumerate(lines, 1):
                if text in line.casefold():
                    yield f"{name}:{number}: {clip(line.strip(), 200)}"


def _with_crlf(text: str) -> str:
    return re.sub(_LINE_END, "\r\n", text)


def _some(lines: Iterator[str], if_none: str, if_more: str) -> str:
    found = list(islice(lines, _MOST_LINES))
    if next(lines, None):
        found.append(f"[Cut: there are more. {if_more}]")
    return "\n".join(found) or if_none
