"""Read values from YAML nodes, with errors that give the line number."""

import json
import math
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from taskwave.formats.documents import load_yaml, too_deep
from taskwave.formats.plan import LineError, broken
from taskwave.formats.values import clean
from taskwave.model.advice import sentences
from taskwave.model.coerce import shown
from taskwave.model.limits import NESTING
from taskwave.model.text import nearest

_NULLS = ("", "~", "null", "Null", "NULL")
_STRUCTURE = re.compile(r"(?m)^[- \xa0]*(?:\w+:[ \xa0]*)?")
_QUOTE = 'A value that starts with {{ needs quotes, as in title: "{{ name }}".'


class Entry(NamedTuple):
    """The value of one key in a mapping."""

    line: int  # the line of the key
    node: Node


def document(source: str) -> Node | None:
    """Parse YAML text into its root node. Return None for an empty document."""
    source = _as_pasted(source)
    # A file indented only with tabs is accepted. If tabs and spaces are mixed, a wrong guess at the width
    # of a tab could put a field on the wrong step.
    if (tab := re.search(r"(?m)^\t[ \t]*[^\s#]", source)) and re.search(r"(?m)^ +[^\s#]", source):
        cause = "this line is indented with a tab, and others with spaces."
        raise broken(source.count("\n", 0, tab.start()) + 1, cause, remedy="Use spaces.")
    try:
        root: Node | None = load_yaml(source, as_nodes=True)
    except LineError as error:
        at = source.split("\n")[error.line - 1 :][:1]
        if at and any(start in at[0] for start in (": {{", "- {{")):
            raise LineError(error.code, error.line, error.fault, sentences([error.remedy, _QUOTE])) from None
        raise
    return root


def _as_pasted(source: str) -> str:
    """Remove the code fence and no-break spaces that come with text pasted from a chat. Line numbers do not change."""
    opening, body = re.match(r"(\s*)```\w*[ \t]*(?=\n)", source), source.rstrip()
    if opening and body.endswith("\n```"):
        source = opening[1] + body[opening.end() : -3]
    return _STRUCTURE.sub(lambda start: start[0].replace("\xa0", " "), source) if "\xa0" in source else source


def line(node: Node) -> int:
    """Return the node's line number, counting from 1."""
    return int(node.start_mark.line) + 1


def is_null(node: Node) -> bool:
    """Say whether the node is empty, or an unquoted null."""
    return isinstance(node, ScalarNode) and not node.style and node.value in _NULLS


def text(node: Node, what: str) -> str:
    """Return a scalar exactly as written, so `1.10` and `no` stay text. `what` names the value in errors."""
    if not isinstance(node, ScalarNode):
        placeholder = isinstance(node, MappingNode) and node.value and isinstance(node.value[0][0], MappingNode)
        remedy = _QUOTE if placeholder else 'Put it in quotes if it holds ": " or starts with a bracket.'
        raise broken(line(node), f"{what} must be text.", remedy=remedy)
    if node.tag.startswith("!"):
        raise broken(
            line(node),
            f'{what} starts with "!", which YAML reads as a tag.',
            remedy='Put it in quotes, or write "not".',
        )
    return clean(node.value)


def items(node: Node) -> list[Node]:
    """Return a list's items without nulls. A single value counts as a list of one."""
    return [item for item in (node.value if isinstance(node, SequenceNode) else [node]) if not is_null(item)]


def words(node: Node, what: str) -> list[tuple[str, int]]:
    """Return names with their line numbers, from a list or from comma-separated text."""
    if isinstance(node, SequenceNode):
        return [(text(item, what).strip(), line(item)) for item in items(node)]
    return [(part.strip(), line(item)) for item in items(node) for part in text(item, what).split(",") if part.strip()]


def mapping(node: Node, what: str, depth: int = 0) -> dict[str, Entry]:
    """Return a mapping's entries by key, with `<<` merges applied. A repeated key is an error."""
    if not isinstance(node, MappingNode):
        raise broken(line(node), f'{what} must be a mapping of "name: value" lines.', remedy="Check its indentation.")
    if depth > NESTING:
        raise too_deep(line(node))
    merged: dict[str, Entry] = {}
    found: dict[str, Entry] = {}
    for key, value in node.value:
        if isinstance(key, MappingNode):
            raise broken(line(key), _QUOTE)
        name = text(key, "a name")
        if name == "<<" and not key.style:
            for other in items(value):
                merged = mapping(other, "what << merges", depth + 1) | merged
        elif name in found:
            cause = f"{shown(name)} is given twice, first on line {found[name].line}."
            raise broken(line(key), cause, remedy='Remove one, or start a new step with "- ".')
        else:
            found[name] = Entry(line(key), value)
    return merged | found


def fields(node: Node, what: str, known: Collection[str], meant: Mapping[str, str]) -> dict[str, Entry]:
    """Read a mapping whose keys must be in `known`. `meant` maps common wrong names to the right ones."""
    found = mapping(node, what)
    for name, entry in found.items():
        if name not in known:
            likely = meant[name.lower()] if meant.get(name.lower()) in known else nearest(name, known)
            raise broken(entry.line, f"{what} has no field {shown(name)}.", remedy=f'Did you mean "{likely}"?')
    return found


def plain(node: Node, depth: int = 0) -> Any:
    """Read free-form data. An unquoted value becomes a number or a boolean if JSON would read it as one."""
    if depth > NESTING:
        raise too_deep(line(node))
    if isinstance(node, MappingNode):
        return {name: plain(entry.node, depth + 1) for name, entry in mapping(node, "it").items()}
    if isinstance(node, SequenceNode):
        return [plain(item, depth + 1) for item in node.value]
    written = text(node, "a value")
    if isinstance(node, ScalarNode) and node.style:
        return written
    try:
        value = None if is_null(node) else json.loads(written)
    except ValueError:
        return written
    return written if isinstance(value, float) and not math.isfinite(value) else value
