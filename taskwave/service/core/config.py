"""Reading `config.toml`."""

import codecs
import math
import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from taskwave.model import limits
from taskwave.model.dates.moments import zone_named
from taskwave.model.dates.work_time import read_work_days
from taskwave.model.errors import TaskwaveError
from taskwave.model.settings import Settings
from taskwave.model.text import nearest

_TYPES = {field.name: (get_args(field.type) or [field.type])[0] for field in fields(Settings)}
_DEFAULTS = Settings()
_MAY_BE_ZERO = ("retry_delay_seconds", "max_retry_delay_seconds", "lock_wait_seconds")
# Mistakes that come from pasting text and are hard to see. tomllib reports only their position.
_SLIPS = {
    "[\xa0\u2007\u202f\u200b\u3000]": "a no-break or other unusual space. Type a plain one",
    "[\u2018\u2019\u201c\u201d]": "curly quotes. Type straight ones",
    "^```": "a Markdown code fence. Remove it",
    "\r(?!$)": "a lone carriage return. Save the file with LF or CRLF line ends",
}


class Config:
    """The settings as the file has them now, so that an edit needs no restart."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "config.toml"
        self._stamp: tuple[int, int] | None = None
        self._settings = _DEFAULTS

    def current(self) -> Settings:
        """Read the file again if it has changed. Without a file, the defaults apply."""
        try:
            stat = self.path.stat()
        except OSError:
            return _DEFAULTS
        if (stamp := (stat.st_mtime_ns, stat.st_size)) != self._stamp:
            self._settings, self._stamp = _read(self.path), stamp
        return self._settings


def too_large(path: Path) -> list[str]:
    """Describe each number in the settings file that is too large to use as written."""
    written = _checked(path) if os.path.exists(path) else {}
    return [
        f"{path}: {name} is too large, so it counts as {_usable(name, value):,}. Lower it."
        for name, value in written.items()
        if name != "work_days" and _usable(name, value) != value
    ]


def _read(path: Path) -> Settings:
    return Settings(**{name: _usable(name, value) for name, value in _checked(path).items()})


def _usable(name: str, value: Any) -> Any:
    """People write a huge number to mean "no limit". It counts as the largest one that we can work with."""
    if name == "work_days":
        return read_work_days(value)
    if _TYPES[name] is int:
        return int(min(value, limits.LARGEST_NUMBER))
    return min(value, limits.LONGEST_SECONDS) if _TYPES[name] is float else value


def _checked(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        found = _parsed(data.decode("utf-16" if wide else "utf-8-sig", "replace"))
        for name, value in found.items():
            _check(name, value)
    except (OSError, ValueError) as error:
        raise TaskwaveError("invalid_input", f"{path}: {error}.", "Mend that file and call again.") from error
    return found


def _parsed(text: str) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        slip = next((cause for pattern, cause in _SLIPS.items() if re.search(pattern, line)), None)
        raise ValueError(f"{error}: that line has {slip}" if slip else str(error)) from None


def _check(name: str, value: object) -> None:
    kind = _TYPES.get(name)
    if kind is None and name.lower().endswith("key"):
        raise ValueError(f"{name} cannot go here, as this file is committed. Put the key in the server's environment")
    if kind is None:
        raise ValueError(f"there is no setting {name!r}; the nearest is {nearest(name, _TYPES)!r}")
    if name == "work_days":
        read_work_days(value)
    elif name == "timezone":
        zone_named(str(value))
    elif name == "hours_per_day" and isinstance(value, int | float) and value > 24:
        raise ValueError("hours_per_day must be at most 24")
    elif kind is str:
        if not isinstance(value, str):
            raise ValueError(f"{name} must be text in quotes")
        if "\ufffd" in value:
            raise ValueError(f"{name} has a character that is not UTF-8. Save the file as UTF-8")
    elif kind is bool:
        if not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, with no quotes")
    elif isinstance(value, bool) or not isinstance(value, int | float) or (kind is int and value % 1):
        raise ValueError(f"{name} must be a {'whole ' if kind is int else ''}number, with no quotes")
    elif not 0 <= value < math.inf or (value == 0 and name not in _MAY_BE_ZERO):
        raise ValueError(f"{name} must be {'0 or more' if name in _MAY_BE_ZERO else 'more than 0'}, and finite")
