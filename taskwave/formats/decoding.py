"""Read a file and decode it, in such a way that encoding the text gives the same bytes again."""

import codecs
import re
import stat
from pathlib import Path
from typing import NamedTuple

from taskwave.formats.plan import broken
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import FILE_BYTES
from taskwave.model.text import one_line, printable

# UTF-32 first: its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Shift JIS and Big5 hide plain letters in their characters, so their runs of high bytes are short. Read as
# Windows-1252 they are full of these signs, which Western text seldom has.
_RARE_SIGNS = re.compile(rb"[\x82\x83\x86-\x89\x8b\x98\x9b\xa4\xa6\xa8\xac\xaf\xb6\xb8]")
# Two common kanji in a row. A quotation mark or dash before a letter looks like one too, as in "I'm".
_TWO_KANJI = re.compile(rb"(?!(?:[\x91-\x97][A-Za-z\x85\x91-\x97\xe0-\xfc]){2})(?:[\x88-\x98][\x40-\xfc]){2}")


class Remedies(NamedTuple):
    """What to advise when a file cannot be read. That depends on what the file was meant to hold."""

    not_a_file: str
    not_text: str
    wrong_encoding: str


_FOR_PLANS = Remedies(
    not_a_file="Give a plan file or a Backlog.md folder.",
    not_text="Give a Markdown, JSON, YAML or CSV plan. Save a spreadsheet as CSV first.",
    wrong_encoding="Save the file as UTF-8, or name its encoding with `taskwave import --encoding`.",
)


class Decoded(NamedTuple):
    """A file's text, its encoding, and a warning if the encoding was guessed."""

    text: str  # with its byte-order mark and line ends, so that encoding it gives the same bytes
    encoding: str
    warning: str | None = None


def read_bytes(path: Path, *, any_size_if: bytes | None = None, remedies: Remedies = _FOR_PLANS) -> bytes:
    """Read a regular file. One over the size limit is refused, unless it begins with `any_size_if`."""
    try:
        status = path.stat()
        # Opening a pipe would wait for ever.
        if not stat.S_ISREG(status.st_mode):
            raise broken(None, "this is not a regular file.", remedy=remedies.not_a_file)
        with path.open("rb") as file:
            if status.st_size > FILE_BYTES and not (any_size_if and file.read(len(any_size_if)) == any_size_if):
                raise too_large()
            file.seek(0)
            return file.read()
    except (FileNotFoundError, NotADirectoryError):
        raise TaskwaveError("not_found", "there is no such file.", "Check the path.") from None
    except OSError as error:
        raise broken(None, f"it cannot be read ({error.strerror}).", remedy="Check the path and its rights.") from None


def too_large() -> TaskwaveError:
    """Build the error for a file that is over the size limit."""
    return broken(None, f"it is larger than {FILE_BYTES // 2**20} MB.", "limit_exceeded", remedy="Split it.")


def decode(data: bytes, encoding: str | None = None, *, remedies: Remedies = _FOR_PLANS) -> Decoded:
    """Decode a file. A byte-order mark wins over `encoding`. With neither, detect UTF-16, UTF-8 or Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _bare_utf16(data)
    if encoding is None and b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise broken(line, "a NUL byte, so this is no text file.", remedy=remedies.not_text)
    try:
        return Decoded(data.decode(encoding or "utf-8"), encoding or "utf-8")
    except LookupError:
        raise broken(None, f"there is no encoding {encoding!r}.", remedy="Try cp1252, shift_jis or gbk.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding is None and (text := _western(data)) is not None:
            sample = one_line(text[max(0, error.start - 10) : error.start + 10])
            warning = f'line {line}: not UTF-8, so the file was read as Windows-1252, as in "{printable(sample)}"'
            return Decoded(text, "cp1252", f"{warning}. If that is garbled, save the file as UTF-8")
        cause = f"byte 0x{data[error.start]:02x} is not valid {(encoding or 'utf-8').upper()}."
        raise broken(line, cause, remedy=remedies.wrong_encoding) from None


def normal(text: str) -> str:
    """Return the text as the readers expect it: no byte-order mark, and only line feeds as line ends."""
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _bare_utf16(data: bytes) -> str | None:
    """Detect UTF-16 that has no byte-order mark, by the zero byte in each of its ASCII characters."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if len(data) % 2 or max(even, odd) <= max(len(head) // 16, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _western(data: bytes) -> str | None:
    """Decode as Windows-1252. Return None if the bytes look like damaged UTF-8 or a non-Latin script."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    high = sum(map(len, runs))
    damaged_utf8 = 2 * sum(len(run.decode("utf-8", "ignore").encode()) for run in runs) > high
    # Accents come singly. Cyrillic, Greek and East Asian code pages come in long runs.
    other_script = 2 * sum(len(run) for run in runs if len(run) > 3) > high
    other_script = other_script or _looks_east_asian(data, high)
    try:
        return None if damaged_utf8 or other_script else data.decode("cp1252")
    except UnicodeDecodeError:
        return None


def _looks_east_asian(data: bytes, high_bytes: int) -> bool:
    """Whether the bytes have the signs of Shift JIS or Big5, and are valid in one of them."""
    signs = len(_RARE_SIGNS.findall(data)) + len(_TWO_KANJI.findall(data))
    return 6 * signs > high_bytes and any("\ufffd" not in data.decode(name, "replace") for name in ("cp932", "cp950"))
