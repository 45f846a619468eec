"""A client's settings files. They are changed in memory first, so that a fault in one leaves them all as they are."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

from taskwave.clients import jsonc, record
from taskwave.formats.writing import replace_file
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json

_BOM = "\ufeff"

# The names, and list indexes, that lead to a value.
Place = Sequence[str | int]


class TextFile:
    """A UTF-8 file, which need not exist. `text` has plain line ends. The file's own are put back when it is saved."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self.faults():
            self._before = _bytes(path)
            text = _text(self._before)
        self._mark = _BOM if text.startswith(_BOM) else ""
        kinds = set(re.findall(r"\r\n?|\n", text))
        self._line_end = kinds.pop() if len(kinds) == 1 else "\n"  # Mixed line ends are left alone.
        self.text = self._first_text = text.removeprefix(_BOM).replace(self._line_end, "\n")
        is_new = self._before is None
        self.record = (None if is_new else record.load(path)) or record.begin(self.text, made=is_new)

    @property
    def changed(self) -> bool:
        """Whether there is anything to save."""
        return self.text != self._first_text

    def save(self) -> None:
        """Write the file in one step, or delete it if `setup` made it and nothing is left in it."""
        self.text = record.without_traces(self.record, self.text)
        with self.faults():
            if _bytes(self.path) != self._before:
                self._refuse_conflict()
            if self.record.made and self.text.strip() in ("", "{}") and not self.path.is_symlink():
                self.path.unlink(missing_ok=True)
                record.store(self.path, None)
                _remove_our_folders(self.path)
                return
            _make_folders(self.path)
        try:
            replace_file(self.path, (self._mark + self.text.replace("\n", self._line_end)).encode(), self._before)
        except TaskwaveError as error:
            if error.code == "conflict":
                self._refuse_conflict()
            raise
        record.store(self.path, self.record)

    def _refuse_conflict(self) -> NoReturn:
        cause = f"{self.path} was edited meanwhile and is left as it is."
        raise TaskwaveError("conflict", cause, "Run this again.") from None

    @contextmanager
    def faults(self) -> Iterator[None]:
        """Turn a failure to read or edit the file into a `TaskwaveError` that names it."""
        try:
            yield
        except (OSError, ValueError, RecursionError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            advice = (
                "The file is left as it is. Mend it, or paste in the entry that `taskwave setup` gives with --print."
            )
            raise TaskwaveError("invalid_input", f"{self.path}: {cause}.", advice) from None


class SettingsFile(TextFile):
    """A file of JSON or TOML. Each edit is checked: it must change the one value that it is meant to change."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._is_toml = path.suffix == ".toml"
        self._data = self._parsed()
        self._forget_what_is_gone()

    def _forget_what_is_gone(self) -> None:
        """Drop removed values from the record. If the user writes one again, it is theirs."""
        self.record.added = [place for place in self.record.added if self.has(place)]

    def has(self, place: Place) -> bool:
        """Whether something is at this place. Here, a text in a list is named by that text."""
        holder = self.get(*place[:-1])
        return isinstance(holder, dict | list) and place[-1] in holder

    def is_ours(self, place: Place) -> bool:
        """Whether `setup` added what is at this place, which is named as for `has`."""
        return list(place) in self.record.added

    def get(self, *place: str | int) -> Any:
        """The value at this place, or None."""
        found: Any = self._data
        for name in place:
            if isinstance(name, str) and not (isinstance(found, dict) and name in found):
                return None
            found = found[name]
        return found

    def table(self, *place: str) -> Json | None:
        """The object at this place, or None. Raises `TaskwaveError` if something else is there, or on the way."""
        found = self._data
        for name in place:
            if name not in found:
                return None
            if not isinstance(found := found[name], dict):
                with self.faults():
                    raise ValueError(f'"{name}" must hold names with their values')
        return found

    def set(self, place: Sequence[str], value: Any) -> None:
        """Set a value, and make any objects that are missing on the way."""
        if (self.table(*place[:-1]) or {}).get(place[-1]) == value:
            return
        paths: list[list[str | int]] = [list(place[:depth]) for depth in range(1, len(place) + 1)]
        self.record.added += [path for path in paths if not self.has(path)]
        table = self._data
        for name in place[:-1]:
            table = table.setdefault(name, {})
        table[place[-1]] = value
        if self._is_toml:
            from taskwave.clients import toml_text

            self._take(toml_text.with_value(self.text, place, value))
        else:
            self._take(jsonc.with_value(self.text, place, value))

    def append(self, place: Sequence[str], item: Any) -> None:
        """Add an item to a list in a JSON file, and make the list if it is missing."""
        if isinstance(item, str):
            self.record.added.append([*place, item])
        if (items := self.get(*place)) is None:
            self.set(place, [item])
            return
        if not isinstance(items, list):
            with self.faults():
                raise ValueError(f'"{place[-1]}" must hold a list')
        items.append(item)
        self._take(jsonc.with_item(self.text, place, item))

    def remove(self, place: Place) -> None:
        """Take out a value that is there, and then each object or list of ours that this leaves empty."""
        parent = self.get(*place[:-1])
        del parent[place[-1]]
        if self._is_toml:
            from taskwave.clients import toml_text

            text = toml_text.without(self.text, place)
            if not parent and len(place) == 2 and place[0] not in tomllib.loads(text):
                del self._data[str(place[0])]  # It had no header of its own, so it went with its last table.
            self._take(text)
            return
        self._take(jsonc.without(self.text, place))
        if not parent and self.is_ours(place[:-1]) and not jsonc.has_comments(self.text, place[:-1]):
            self.remove(place[:-1])

    def _take(self, text: str) -> None:
        meant, self.text = _canonical(self._data), text
        self._data = self._parsed()
        self._forget_what_is_gone()
        if _canonical(self._data) != meant:
            with self.faults():
                raise ValueError("it cannot be edited without changing something else")

    def _parsed(self) -> Json:
        with self.faults():
            settings = (tomllib.loads if self._is_toml else jsonc.loads)(self.text)
            if not isinstance(settings, dict):
                raise ValueError("it must hold one object")
        return settings


class Files:
    """The files that one command reads or changes. Each is opened once."""

    def __init__(self) -> None:
        self._settings: dict[Path, SettingsFile] = {}
        self._texts: dict[Path, TextFile] = {}

    def settings(self, path: Path) -> SettingsFile:
        """Open a JSON or TOML file. Raises `TaskwaveError` if it does not parse."""
        if path not in self._settings:
            self._settings[path] = SettingsFile(path)
        return self._settings[path]

    def text(self, path: Path) -> TextFile:
        """Open any other file."""
        if path not in self._texts:
            self._texts[path] = TextFile(path)
        return self._texts[path]

    def changed(self) -> list[Path]:
        """The files that `save` would write or delete."""
        return [file.path for file in self._all() if file.changed]

    def save(self) -> None:
        """Save the files that have changed, and the records of all."""
        for file in self._all():
            if file.changed:
                file.save()
            elif file.record.no_hooks or record.load(file.path):
                record.store(file.path, file.record)

    def forget(self) -> None:
        """Drop the records, once nothing of ours is left in the files."""
        for file in self._all():
            record.store(file.path, None)

    def _all(self) -> list[TextFile]:
        return [*self._settings.values(), *self._texts.values()]


def _make_folders(file: Path) -> None:
    missing = [folder for folder in file.parents if not folder.exists()]
    file.parent.mkdir(parents=True, exist_ok=True)
    for folder in missing:
        record.store(folder, record.Record(made=True))


def _remove_our_folders(file: Path) -> None:
    with suppress(OSError):  # One that is not empty stays.
        for folder in file.parents:
            if not record.load(folder):
                return
            folder.rmdir()
            record.store(folder, None)


def _bytes(path: Path) -> bytes | None:
    if not path.exists():
        return None
    if not path.is_file():
        raise ValueError("it is not a regular file")
    return path.read_bytes()


def _text(data: bytes | None) -> str:
    """Decode the file as UTF-8. Other encodings are refused, because clients could not read them."""
    data = data or b""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:4]:
        raise ValueError("it is UTF-16 or UTF-32, and must be saved as UTF-8")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is in another encoding, and the file must be saved as UTF-8") from None


def _canonical(value: Any) -> Any:
    """Convert parsed settings for comparison. Values become text, because NaN is not equal to itself."""
    return {name: _canonical(item) for name, item in value.items()} if isinstance(value, dict) else repr(value)
