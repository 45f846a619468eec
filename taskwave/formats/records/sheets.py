"""CSV and its relatives, read as people save them, and written so that a spreadsheet keeps each cell as text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from taskwave.formats.field_names import folded
from taskwave.formats.outline import has_checkbox
from taskwave.formats.plan import Plan, broken
from taskwave.formats.records.mapping import Row
from taskwave.formats.records.roles import guess
from taskwave.model.limits import FILE_BYTES
from taskwave.model.task import Json

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 20  # lines
_HEAD_CHARS = 100_000
_MARKDOWN = re.compile(r"\s*(?:#+ |[-*+>] |\d+[.)] |\||```|---)")
_TABLE_RULE = re.compile(r"[\s|:]*-[\s|:-]*$")
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NOT_TEXT = re.compile(
    rf"[\t\r]|'*\s*(?:[-=+@\uff1d\uff0b\uff0d\uff20]|(?:true|false)\s*$"
    rf"|(?=.*\d)(?:[\d\s.,:/%$€£()e+-]|[ap]m|{_MONTH}){{1,40}}$)",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Sheet:
    """A table with a title column."""

    text: str
    separator: str
    header: list[str]
    header_line: int

    def has(self, *names: str) -> bool:
        """Whether it has all these columns."""
        return set(map(folded, names)) <= set(map(folded, self.header))

    def rows(self, plan: Plan) -> list[Row]:
        """The rows under the header. Empty cells are dropped, and columns with one name become a list."""
        rows = []
        for line, cells in self._cells():
            if cells[: len(self.header)] == self.header or not any(cells):
                continue
            if any(cells[len(self.header) :]):
                plan.warnings.append(
                    f"line {line}: it has more cells than the header, so some may be in the wrong column"
                )
            if _is_total(cells):
                plan.leave_out("row of totals", line)
                continue
            fields: Json = {}
            for number, cell in enumerate(cells):
                name = self.header[number] if number < len(self.header) else ""
                if cell:
                    fields.setdefault(name or f"column {number + 1}", []).append(_unguarded(cell))
            rows.append(Row(line, {name: found[0] if len(found) == 1 else found for name, found in fields.items()}))
        return rows

    def _cells(self) -> Iterator[tuple[int, list[str]]]:
        csv.field_size_limit(FILE_BYTES)
        lines = islice(io.StringIO(self.text), self.header_line, None)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        line = self.header_line + 1
        try:
            for cells in reader:
                yield line, [cell.strip() for cell in cells]
                line = self.header_line + reader.line_num + 1
        except csv.Error:
            cause = "not valid CSV: a quotation mark is never closed, or text follows it."
            raise broken(line, cause, remedy='Put the cell in quotes, and write each " in it twice.') from None


def _is_total(cells: list[str]) -> bool:
    first, *rest = filter(None, cells)
    return folded(first) in ("total", "totals", "grandtotal") and not any(map(str.isalpha, "".join(rest)))


def find_sheet(text: str) -> Sheet | None:
    """Find the separator and the header, which may stand under a title. None if the text is no such table."""
    lines = text[:_HEAD_CHARS].split("\n")
    best: tuple[int, Sheet] | None = None
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        if has_checkbox(line) or line.startswith(("```", "---")):
            break
        if _MARKDOWN.match(line) or _TABLE_RULE.match("".join(lines[index + 1 : index + 2])):
            continue
        for separator in _SEPARATORS:
            header = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
            roles = guess(name for name in header if not any(mark in name for mark in ',;\t|:"'))
            sheet = Sheet(text, separator, header, index + 1)
            titled = "title" in roles or ("description" in roles and "status" in roles)
            if titled and (best is None or len(roles) > best[0]) and (len(roles) > 1 or _is_regular(sheet, lines)):
                best = len(roles), sheet
            elif best is None and not titled and len(roles) > 2:
                return None  # a header with no title column. A "To do" in a row under it is only a status
    return best[1] if best else None


def _is_regular(sheet: Sheet, lines: list[str]) -> bool:
    """One known name may be a word in prose. So the rows under it must look like a table."""
    below = lines[sheet.header_line :]
    if has_checkbox(sheet.text):
        return False
    if len(sheet.header) == 1:
        first = not "".join(lines[: sheet.header_line - 1]).strip()
        return first and not any(map(_MARKDOWN.match, below))
    widths = [len(cells) for cells in csv.reader(below, delimiter=sheet.separator) if cells]
    return 2 * widths.count(len(sheet.header)) > len(widths)


def as_text(cell: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would not keep as it is. Reading takes it off again."""
    return f"'{cell}" if _NOT_TEXT.match(cell) else cell


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _NOT_TEXT.match(cell[1:]) else cell


def written(rows: Iterable[Sequence[str]]) -> str:
    """Write CSV. The byte-order mark makes Excel read it as UTF-8, and the quotes keep `;` from splitting a cell."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    return "\ufeff" + text.getvalue()
