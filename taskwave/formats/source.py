"""The text of a plan file, as every reader gets it. Each way of parsing it is done once, when first asked for."""

import json
import re
from functools import cached_property
from typing import Any

from taskwave.formats.decoding import normal
from taskwave.formats.documents import CONFLICT, front_matter, json_lines, load_json, load_yaml_records
from taskwave.formats.outline import Outline, has_checkbox, outline
from taskwave.formats.plan import broken
from taskwave.formats.records.sheets import Sheet, find_sheet
from taskwave.formats.values import clean
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json

_JSON = re.compile(r'\s*(?:(?:<{7} .*|={7})\s+)*(?:\{(?![{%])|\[\s*[\[{"]|\[\s*\]\s*$)')
_FENCED_JSON = re.compile(r'(\s*)```\w*[ \t]*(\n[\s\[]*\{\s*".*\n)```\s*', re.DOTALL)
_FENCED_DATA = re.compile(r"(\s*)```(?:csv|tsv|ya?ml)[ \t]*(\n.*\n)```\s*", re.DOTALL)
_COMMENTED_JSON = re.compile(r'\s*(?:(?:#|//|/\*).*+\s*+)++[\s\[]*\{\s*"')
_SURELY_JSON = re.compile(r'[\s\[]*\{\s*"')
# An object on each of the first two lines, even if the first is not valid JSON.
_JSON_LINES = re.compile(r'\s*\{ *".*[^\s\[,:]\s*\n\{ *"')

# After any comments, a key or a list of keys. Front matter, which is closed by a second `---`, is not a YAML file.
_YAML = re.compile(
    r"(?:[ \t]*+(?:#.*+)?\n)*+(?:---[ \t]*+\n(?:[ \t]*+(?:#.*+)?\n)*+)?[ \t]*+(?:-\s+)?[\w\"'-]+:(?:\s|$)"
)
_UNINDENTED_BOX = re.compile(r"^[-*+] \[[ xX]\] ", re.MULTILINE)
_YAML_TASKS = re.compile(r"^[ \t]*- +(?:id|title|name|task):", re.MULTILINE)


class Source:
    """One file's text. A reader's `recognises` must not change what it finds here; its `read` may."""

    def __init__(self, text: str) -> None:
        text = _unwrapped(normal(text))
        # Markdown can begin like JSON, as with a [[wiki link]]. But JSON has no line that is a checkbox.
        self.is_json = bool(_JSON.match(text) and (_SURELY_JSON.match(text) or not has_checkbox(text)))
        self.text = text if self.is_json else clean(text)
        self.warnings: list[str] = []  # from parsing; they are added to the plan

    @cached_property
    def is_json_lines(self) -> bool:
        """Whether it has one JSON record on each line, rather than one JSON document."""
        if not self.is_json:
            return False
        first = _first_record(self.text) or {}
        one_task = "_type" in first or "issue_type" in first or ("id" in first and "title" in first)
        return "tasks" not in first and bool(one_task or _JSON_LINES.match(self.text))

    @cached_property
    def json(self) -> Any:
        """The JSON document, whose objects are `Record`s. None for JSON Lines, and for text that is not JSON."""
        return load_json(self.text, self.warnings) if self.is_json and not self.is_json_lines else None

    @cached_property
    def records(self) -> list[tuple[int, Any]]:
        """The lines of JSON Lines, or the objects of a JSON list, each with its line. Empty for anything else.

        In JSON Lines, a git conflict marker is given as its first character.
        """
        if self.is_json_lines:
            return list(json_lines(self.text))
        entries = self.json if isinstance(self.json, list) else [self.json]
        return [(entry.line, entry) for entry in entries] if all(isinstance(e, dict) for e in entries) else []

    @cached_property
    def may_be_yaml(self) -> bool:
        """Whether it begins like YAML, and is not Markdown with front matter or with checkboxes."""
        if self.is_json or not _YAML.match(self.text):
            return False
        parts = front_matter(self.text)
        return not (parts and parts[1].strip()) and not _UNINDENTED_BOX.search(self.text)

    @cached_property
    def yaml(self) -> Any:
        """The YAML document, whose mappings are `Record`s. None for text that is not YAML."""
        try:
            return load_yaml_records(self.text, self.warnings) if self.may_be_yaml else None
        except TaskwaveError:
            if _YAML_TASKS.search(self.text) and not has_checkbox(self.text):
                raise
            return None

    @cached_property
    def sheet(self) -> Sheet | None:
        """The text as CSV, if it is a table with a title column."""
        return None if self.is_json else find_sheet(self.text)

    @cached_property
    def outline(self) -> Outline:
        """The Markdown headings and list items. JSON has none."""
        if self.is_json:
            return Outline([], [], [])
        if _COMMENTED_JSON.match(self.text) and not has_checkbox(self.text):
            line = self.text.count("\n", 0, len(self.text) - len(self.text.lstrip())) + 1
            raise broken(line, "not valid JSON: it begins with a comment.", remedy="Remove that.")
        return outline(self.text)


def _first_record(text: str) -> Json | None:
    """The first line of JSON Lines, if the text begins like that."""
    lines = (match[0] for match in re.finditer(r"\S.*", text))
    try:
        value = json.loads(next((line for line in lines if not CONFLICT.match(line)), ""), strict=False)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _unwrapped(text: str) -> str:
    """Remove a code fence from around JSON, YAML or CSV, as copied from a chat. Line numbers stay the same."""
    fenced = _FENCED_JSON.fullmatch(text) or _FENCED_DATA.fullmatch(text)
    return fenced[1] + fenced[2] if fenced and "\n```" not in fenced[2] else text
