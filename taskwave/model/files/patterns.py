"""Read an entry of a task's `files`. Every way to write the same path gives the same segments."""

import posixpath
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote

Segments = tuple[str, ...]
# Turns an absolute path, or one that starts with "~" or "..", into a path from the project's root.
# It returns None for a path outside the project.
InProject = Callable[[str], str | None]

WILD = re.compile(r"\[[^\]]*\]|[*?]")
_ABSOLUTE = re.compile(r"/|~(/|$)|\.\.(/|$)|[A-Za-z]:/")
_FILE_URL = re.compile(r"file://(localhost)?(/(?=[A-Za-z]:/))?", re.IGNORECASE)
# A place in a file, or a remark: a.py:10-20, a.py::test_x, a.py#L10, a.py(10,5), a.py (new).
_PLACE = re.compile(r"(?<=[^/]{2})(:[^/]*|#L\d[^/]*|\(\d[\d, ]*\)| \([^/()]*\))$")
_RUNNERS_WORKTREE = re.compile(r"^\.taskwave/worktrees/[^/]+(/|$)")
_CHOICE = re.compile(r"\{([^{}]*,[^{}]*)\}")
_RANGE = re.compile(r"\{\w+\.\.\w+\}")
_MOST_CHOICES = 256
_ESCAPE = re.compile(r"\\(?=[ ()\[\]])")
_EXTENDED_GLOB = re.compile(r"[@+!?*]\([^/()]*\)")  # as in *.@(ts|tsx)
_CLASS = re.compile(r"\[(?:[!^]\])?(?:\[:\w+:\]|[^\]/])*+\]")
# Classes that lose matches when their case is folded, or that fnmatch does not know: [!A-Z], [^a], [A-z], [[:alpha:]].
_UNSURE = re.compile(r"^\[[!^]|\[:\w+:\]|[A-Z]-[\^-~]")
# "conf.d", "v1.2" and "Shop.Api" are usual names of folders.
_EXTENSION = re.compile(r"\.(?!d$|\d+$|[A-Z][a-z])[^.]+$")
_KNOWN_FILE = re.compile(
    r"(?:Make|Docker)file|LICEN[CS]E|README|\.env|\.editorconfig|\.\w+(?:ignore|attributes|keep|rc)"
)
_MENTION = re.compile(r"^@(?=\w)")  # as a chat writes a file's name
_PLAIN = re.compile(r"[\w./*?-]+", re.ASCII)  # most entries are one path or glob, with nothing to take off


class Pattern(NamedTuple):
    """The paths that one entry stands for. In them, "**" is any number of segments."""

    paths: tuple[Segments, ...]
    # The ends of an absolute path outside the project. It may be in a copy of the project on another machine.
    guesses: tuple[Segments, ...]


def read(entry: str, in_project: InProject | None = None) -> Pattern:
    """Read one entry. Without `in_project`, every absolute path counts as outside the project."""
    return _relative(entry) or _with_absolute_paths(entry, in_project)


@lru_cache(maxsize=16_384)
def _relative(entry: str) -> Pattern | None:
    """The pattern of an entry that means the same in every project. None if it has an absolute path."""
    paths = _written_paths(entry)
    return None if any(map(_ABSOLUTE.match, paths)) else Pattern(tuple(map(_segments, paths)), ())


def _with_absolute_paths(entry: str, in_project: InProject | None) -> Pattern:
    paths: list[Segments] = []
    guesses: list[Segments] = []
    for path in _written_paths(entry):
        if not _ABSOLUTE.match(path):
            paths.append(_segments(path))
        elif in_project and (inside := in_project(path)) is not None:
            paths.append(_segments(f"./{inside}", written=path))
        else:
            whole = _segments(path)
            paths.append(("/", *whole))
            guesses += [whole[n:] for n, name in enumerate(whole) if not WILD.search(name)]
    return Pattern(tuple(paths), tuple(guesses))


def folded(path: str) -> str:
    """Remove the differences that do not tell files apart on macOS or Windows: case and Unicode form."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", path).casefold())


def _written_paths(entry: str) -> tuple[str, ...]:
    """The paths in an entry, without quotes and line numbers, and with braces expanded."""
    if _PLAIN.fullmatch(entry):
        return (entry,)
    # A backslash is a slash on Windows, but a shell's escape in "a\ b" or "\(shop\)". Both readings are kept.
    readings = dict.fromkeys(text.strip().replace("\\", "/") for text in (entry, _ESCAPE.sub("", entry)))
    found = [path for text in readings for path in _paths_in(text)]
    return tuple(dict.fromkeys(found if entry.isascii() else [*found, *map(_same_length, found)]))


def _paths_in(text: str) -> Iterator[str]:
    if url := _FILE_URL.match(text):
        text = unquote(text[url.end() :])
    text = _CLASS.sub(lambda found: "?" if _UNSURE.search(found[0]) else found[0], text)
    for choice in _expanded(_RANGE.sub("*", _EXTENDED_GLOB.sub("*", text))):
        # Keep it as written too, since a real name can hold a comma, a colon or brackets, or begin with "@".
        yield choice
        for path in choice.split(", "):
            yield _MENTION.sub("", _PLACE.sub("", path.strip()).strip("`'\"").rstrip())


def _same_length(path: str) -> str:
    """Put a stand-in for each letter that folds to several, as "ß" does to "ss", so that "?" can still match it."""
    return "".join(letter if len(folded(letter)) == 1 else "\ufffd" for letter in unicodedata.normalize("NFC", path))


def _expanded(text: str) -> list[str]:
    """Expand braces as a shell does. If that gives too many paths, return the folder that holds them all."""
    found, pending = [], [text]
    while pending:
        path = pending.pop()
        if choice := _CHOICE.search(path):
            pending += [path[: choice.start()] + each.strip() + path[choice.end() :] for each in choice[1].split(",")]
        else:
            found.append(path)
        if len(found) + len(pending) > _MOST_CHOICES:
            return [posixpath.join(posixpath.dirname(text.partition("{")[0]), "**")]
    return found


def _segments(path: str, written: str | None = None) -> Segments:
    """Split a path. `written` is how the user wrote it, if that differs: its case and its last slash matter."""
    plain = _RUNNERS_WORKTREE.sub("", posixpath.normpath(folded(path)))
    parts: list[str] = []
    for part in plain.split("/"):
        if part.startswith("**") and part != "**":
            parts += ["**", part[1:]]  # "src/**.py" is meant as "src/**/*.py"
        elif part not in ("", "."):
            parts.append("**" if part == "..." else part)  # Go writes "pkg/..." for all of a folder
    if len(parts) == 1 and "*" in parts[0] and not path.startswith("./"):
        parts.insert(0, "**")  # as in .gitignore, "*.py" means any folder
    return tuple(parts) if parts and _is_file(written or path) else (*parts, "**")


def _is_file(path: str) -> bool:
    """Whether a path surely ends in a file's name. Otherwise it may be a folder, with anything below it."""
    name = WILD.sub("?", posixpath.basename(path))
    return bool(_EXTENSION.search(name, 1) or _KNOWN_FILE.fullmatch(name))
