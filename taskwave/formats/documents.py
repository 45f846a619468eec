"""Parse JSON, JSON Lines and YAML, with line numbers and with limits on depth and size."""

import json
import re
from collections.abc import Iterator
from typing import Any

from taskwave.formats.plan import broken
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import NESTING
from taskwave.model.text import clip, one_line, whole

YAML_NODES = 100_000
YAML_CHARS = 5_000_000
CONFLICT = re.compile(r"(<{7}|\|{7}|={7}|>{7})(?: |$)")
_TO_BRACE = re.compile(r'(?:[^"{}]++|"(?:[^"\\]++|\\.)*+")*+[{}]')
_MENTIONS = re.compile(r"^( *(?:-|[\w-]+:)[ \t]+)([@\[].*)", re.MULTILINE)
_LIST_ENTRY = re.compile(r"""\"[^"]*"|'[^']*'|[^\s\[\],][^\[\],]*""")


class Decimal(str):
    """A JSON number with a fraction, as it was written: the id 31.10 is not 31.1."""

    __slots__ = ()


class Record(dict[str, Any]):
    """A JSON object that knows its first line."""

    __slots__ = ("key_lines", "line")
    line: int
    key_lines: dict[str, int]  # only in YAML


_LINE_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=str, strict=False)


def too_deep(line: int | None) -> TaskwaveError:
    """Build the error for nesting that is over the limit."""
    return broken(line, f"nested more than {NESTING} levels deep.", "limit_exceeded", remedy="Flatten it.")


def load_json(text: str, warnings: list[str]) -> Any:
    """Parse a JSON document. Each object becomes a `Record`. A repeated key adds to `warnings`."""
    records: list[Record] = []
    repeats: list[tuple[Record, str]] = []

    def keep(pairs: list[tuple[str, Any]]) -> Record:
        records.append(record := Record(pairs))
        if len(record) < len(pairs):
            lost = dict.fromkeys(name for name, value in pairs if value != record[name])
            repeats.extend((record, name) for name in lost)
        return record

    decoder = json.JSONDecoder(object_pairs_hook=keep, parse_float=Decimal, parse_constant=str, strict=False)
    value = parse_json(decoder, text, 1)
    # The parser gives no positions, but it finishes objects in the order of their closing braces.
    closed = iter(records)
    opened: list[int] = []
    line, position = 1, 0
    while match := _TO_BRACE.match(text, position):
        line += text.count("\n", position, match.end())
        position = match.end()
        if text[position - 1] == "{":
            opened.append(line)
        else:
            next(closed).line = opened.pop()
    warnings += [
        f'line {record.line}: this object has "{clip(whole(name), 40)}" more than once; only the last was read'
        for record, name in repeats
    ]
    return value


def json_lines(text: str) -> Iterator[tuple[int, Any]]:
    """Yield each line's number and object. For a git conflict marker, yield its first character instead."""
    for number, line in enumerate(text.split("\n"), 1):
        if CONFLICT.match(line):
            yield number, line[0]
        elif line := line.strip().lstrip("\ufeff"):
            value = parse_json(_LINE_DECODER, line, number)
            if not isinstance(value, dict):
                raise broken(number, "each line must be one JSON object.", remedy="Mend or remove this one.")
            yield number, value


def parse_json(decoder: json.JSONDecoder, text: str, first_line: int) -> Any:
    """Parse JSON that starts on `first_line` of its file. An error names the line in the file."""
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        rest = text[error.pos :].lstrip()
        if CONFLICT.match(rest):
            cause = "an unresolved git conflict"
        elif not rest:
            cause = "it ends too early, as if cut off"
        else:
            cause = f"{error.msg.removesuffix(' at')} at column {error.colno}"
        raise broken(first_line + error.lineno - 1, f"not valid JSON: {cause}.", remedy="Mend it there.") from None
    except RecursionError:
        raise too_deep(first_line) from None
    except ValueError:
        raise broken(first_line, "a number has thousands of digits.", remedy="Put it in quotes.") from None


def front_matter(text: str) -> tuple[str, str] | None:
    """Split off the YAML between the opening `---` lines. Return it and the rest, or None if there is none.

    The YAML is padded with blank lines, so that its line numbers are those of the file.
    """
    opening = re.match(r"\s*---[ \t]*\n", text)
    closing = opening and re.compile(r"^(?:---|\.\.\.)[ \t]*$", re.MULTILINE).search(text, opening.end())
    if not (opening and closing):
        return None
    return "\n" * opening[0].count("\n") + text[opening.end() : closing.start()], text[closing.end() :]


def load_yaml(text: str, *, as_nodes: bool = False) -> Any:
    """Parse YAML. Every scalar stays text, so that ids, dates and `no` keep their spelling.

    With `as_nodes`, return PyYAML's nodes, which know their lines.
    """
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

    def load(source: str) -> Any:
        _measure(yaml.parse(source, loader))
        return yaml.compose(source, loader) if as_nodes else yaml.load(source, loader)

    try:
        return load(text)
    except yaml.YAMLError as error:
        # Two things that people and tools write although YAML forbids them: @name, and tabs.
        mended = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(2), text)
        try:
            return load(_MENTIONS.sub(_quote_mentions, mended))
        except yaml.YAMLError:
            mark = getattr(error, "problem_mark", None)
            cause = one_line(getattr(error, "problem", None) or str(error))
            line = mark.line + 1 if mark else 1
            if "nesting depth" in cause:  # libyaml reads ahead, and can meet its own limit first
                raise too_deep(line) from None
            raise broken(line, f"not valid YAML: {cause}.", remedy="Mend it there.") from None


def load_yaml_records(text: str, warnings: list[str]) -> Any:
    """Parse YAML as `load_yaml` does, but each mapping becomes a `Record`. A repeated key adds to `warnings`."""

    def value_of(node: Any, depth: int) -> Any:
        if depth > NESTING:
            raise too_deep(node.start_mark.line + 1)
        if node.id == "scalar":
            return None if not node.style and node.value in ("null", "~") else node.value
        if node.id == "sequence":
            return [value_of(inner, depth + 1) for inner in node.value]
        record = Record()
        record.line, record.key_lines = node.start_mark.line + 1, {}
        for key, inner in node.value:
            name, line = str(value_of(key, depth + 1)), key.start_mark.line + 1
            if name in record:
                warnings.append(f'line {line}: "{clip(name, 40)}" is there more than once; only the last was read')
            record[name], record.key_lines[name] = value_of(inner, depth + 1), line
        return record

    top = load_yaml(text, as_nodes=True)
    return top and value_of(top, 0)


def _quote_mentions(line: re.Match[str]) -> str:
    def quoted(value: str) -> str:
        return "'" + value.rstrip().replace("'", "''") + "'" if value.startswith("@") else value

    key, value = line.groups()
    return key + (_LIST_ENTRY.sub(lambda entry: quoted(entry[0]), value) if value[0] == "[" else quoted(value))


def _measure(events: Iterator[Any]) -> None:
    """Refuse a document by the size that it would have with its aliases written out."""
    import yaml

    nodes = chars = 0
    opened: list[tuple[str | None, int, int]] = []
    sizes: dict[str | None, tuple[int, int]] = {}
    for event in events:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            more_nodes, more_chars = sizes.get(event.anchor, (1, 0))
            nodes, chars = nodes + more_nodes, chars + more_chars
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = (1, len(event.value))
            nodes, chars = nodes + 1, chars + len(event.value)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, nodes, chars))
            nodes += 1
            if len(opened) > NESTING:
                raise too_deep(line)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, nodes_before, chars_before = opened.pop()
            sizes[anchor] = (nodes - nodes_before, chars - chars_before)
        if nodes > YAML_NODES or chars > YAML_CHARS:
            cause = "the YAML is too large once its aliases are expanded."
            raise broken(line, cause, "limit_exceeded", remedy="Write the values out.")
