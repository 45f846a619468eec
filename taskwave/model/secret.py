"""Finding a secret in text, in each form that Taskwave or a worker may have given it."""

import html
import json
import re
import unicodedata
from collections.abc import Iterator
from urllib.parse import quote, quote_plus

from taskwave.model.errors import TaskwaveError
from taskwave.model.text import markdown_text, one_line, printable

MARK = "[redacted]"
SHORTEST = 4
_LONGEST = 20_000
_ELLIPSIS = re.compile(r"…|\\+u2026")
# A shorter piece of a secret could be any word.
_SHORTEST_PIECE = 6
# Only long text is ever cut with no ellipsis, such as the end of a log.
_LONG_TEXT = 200
_SHORTEST_UNMARKED_PIECE = 12

Span = tuple[int, int]


class Secret:
    """Text to erase. It is found in any letter case, escaped in the usual ways, on one line, and cut short."""

    def __init__(self, text: str) -> None:
        text = text.strip()
        if not SHORTEST <= len(text) <= _LONGEST:
            cause = f"A secret must have {SHORTEST} to {_LONGEST:,} characters, and this has {len(text):,}."
            raise TaskwaveError("invalid_input", cause, "Give the whole secret, and nothing else.")
        if text.lower() in MARK or MARK in text.lower():
            raise TaskwaveError("invalid_input", f"{MARK} is what replaces a secret.", "Give the secret itself.")
        # Longest first, so that an escaped form is taken whole.
        forms = sorted(_forms(text), key=len, reverse=True)
        self._whole = re.compile("|".join(map(re.escape, forms)), re.IGNORECASE)
        self._forms = forms

    def spans(self, text: str) -> list[Span]:
        """Where the secret or a cut piece of it is, in order and without overlaps."""
        found = [match.span() for match in self._whole.finditer(text)]
        for ellipsis in _ELLIPSIS.finditer(text):
            found += self._pieces(text, ellipsis.start(), ellipsis.end(), _SHORTEST_PIECE)
        if len(text) >= _LONG_TEXT:
            found += self._pieces(text, len(text), 0, _SHORTEST_UNMARKED_PIECE)
        merged: list[Span] = []
        for start, end in sorted(found):
            if merged and start < merged[-1][1]:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            else:
                merged.append((start, end))
        return merged

    def _pieces(self, text: str, cut_at: int, resumed_at: int, shortest: int) -> Iterator[Span]:
        """Yield each start of the secret that ends at `cut_at`, and each end of it that begins at `resumed_at`."""
        for form in self._forms:
            start = text.find(form[:shortest], max(0, cut_at - len(form)), cut_at)
            while start >= 0:
                if form.startswith(text[start:cut_at]):
                    yield start, cut_at
                start = text.find(form[:shortest], start + 1, cut_at)
            opening = text[resumed_at : resumed_at + shortest]
            offset = form.find(opening) if len(opening) == shortest else -1
            while offset >= 0:
                rest = form[offset:]
                if text.startswith(rest, resumed_at):
                    yield resumed_at, resumed_at + len(rest)
                elif (end := text.find("…", resumed_at)) > 0 and rest.startswith(text[resumed_at:end]):
                    yield resumed_at, end  # it was cut on both sides
                offset = form.find(opening, offset + 1)

    def replaced(self, text: str, mark: str = MARK) -> str:
        """The text with `mark` in each place of the secret."""
        parts, done = [], 0
        for start, end in self.spans(text):
            parts += [text[done:start], mark]
            done = end
        return "".join([*parts, text[done:]])


def _forms(text: str) -> set[str]:
    lines = text.replace("\r\n", "\n")
    forms = {text, lines, lines.replace("\n", "\r\n"), one_line(text), printable(text), markdown_text(text)}
    forms |= {unicodedata.normalize(kind, form) for form in forms for kind in ("NFC", "NFD")}
    forms |= _as_programs_print(text)
    for _ in range(3):  # a client's log holds JSON, which quotes a reply, which quotes an argument
        forms |= {json.dumps(form, ensure_ascii=in_ascii)[1:-1] for form in forms for in_ascii in (True, False)}
    return forms


def _as_programs_print(text: str) -> set[str]:
    """The text as a worker's traceback, command line, request or page would hold it."""
    data = text.encode(errors="replace")
    # Python escapes ' only in a string that also has ", and that one may stand outside the secret.
    python = {repr(text)[1:-1], ascii(text)[1:-1], repr(data)[2:-1]}
    python |= {repr(f'"{text}')[2:-1], ascii(f'"{text}')[2:-1], repr(b'"' + data)[3:-1]}
    shell = {text.replace("'", "'\\''"), text.replace("'", "'\"'\"'")}
    doubled = {text.replace("'", "''"), text.replace('"', '""')}  # SQL, YAML and CSV
    web = {quote(data), quote(data, safe=""), quote_plus(data), html.escape(text), html.escape(text, quote=False)}
    return python | shell | doubled | web
