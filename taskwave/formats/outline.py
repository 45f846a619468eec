"""A Markdown file as a tree of headings and list items, each with its own text."""

import re
from dataclasses import dataclass, field
from functools import cache
from textwrap import dedent
from typing import Any

from markdown_it import MarkdownIt, rules_block
from markdown_it.rules_block import StateBlock
from markdown_it.token import Token

from taskwave.formats.documents import front_matter, too_deep
from taskwave.formats.plan import broken
from taskwave.formats.values import many, text
from taskwave.model.limits import NESTING

# The parser counts a list and its item as two levels, and silently drops what lies past its limit.
_LEVELS = 2 * NESTING + 4
# A letter such as `[P]` is not a checkbox mark, and a box followed by a bracket is a link.
BOX = re.compile(
    r"(?P<strike>~~)?\[(?P<mark>[ \xa0\u3000]{0,2}| ?[xX] ?|[-~/>!?✓✔✅]\ufe0f?)\]"
    r"(?!\(|\[(?!P\]|US\d))(?P<star>\\?\*(?=[\s\d]))?"
)
# Before a checkbox: the wide and no-break spaces of input methods and pasted pages, a bullet
# with no space after it, and a strike that begins before the bullet.
_LOOSE_BULLET = re.compile(
    r"^([ \t\xa0\u3000]*+)(?![-*+] \[)(~~)?([-*+]|\d{1,9}[.)])[ \t\xa0\u3000]*+(?=\[[ xX\xa0\u3000]\]\s)", re.MULTILINE
)
_WIDE_INDENT = re.compile(r"^[ \t]*+[\xa0\u3000][ \t\xa0\u3000]*+(?=[-*+\d])", re.MULTILINE)
# The same spaces after a heading's marks, or after a bullet with no checkbox.
_WIDE_GAP = re.compile(r"^([ \t]*+(?:#{1,6}|[-*+]|\d{1,9}[.)]))[\xa0\u3000]", re.MULTILINE)
_SPACES = str.maketrans({"\xa0": " ", "\u3000": "  "})
_BOX_LINE = re.compile(r"^[ \t>]*+(?:[-*+]|\d{1,9}[.)])[ \t]+\[[ xX]\]\s", re.MULTILINE)
_NEW_ITEM = re.compile(r"[-*+][ \t]+\S|\d{1,9}[.)][ \t]+(?:~~)?\[.\][\s*\\]")
_FENCE = re.compile(r"([ \t]*)(`{3,}(?=[^`]*$)|~{3,})(.*)")
_HIDING = ("<!--", "<pre", "<script", "<style", "<textarea")


@dataclass(slots=True, eq=False)
class Node:
    """A heading or a list item."""

    line: int  # from 1
    parent: "Node | None"
    level: int = 0  # of a heading; 0 for a list item
    column: int = 0  # of a list item's bullet
    text: str = ""  # the heading, or the item's first paragraph, after any checkbox
    mark: str | None = None
    starred: bool = False
    span: range = range(0)  # the lines of `text`, from 0
    body: list[range] = field(default_factory=list)  # the lines of its other blocks


@dataclass(slots=True)
class Outline:
    """A parsed Markdown file."""

    lines: list[str]
    nodes: list[Node]
    fences: list[str]
    warnings: list[str] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)  # the lines in code fences and comments, from 0
    never_closed: set[int] = field(default_factory=set)  # those of them that are hidden by mistake
    front_matter_lines: int = 0

    def excerpt(self, spans: list[range]) -> str:
        """Join these ranges of lines, with a blank line where the file has anything between them."""
        parts: list[str] = []
        end = None
        for span in sorted(spans, key=lambda span: span.start):
            parts += [""] if end is not None and span.start > end else []
            parts += [line.rstrip() for line in self.lines[max(span.start, end or 0) : span.stop]]
            end = span.stop
        return dedent("\n".join(_spaced(line) for line in parts)).strip()


def _spaced(line: str) -> str:
    rest = line.lstrip(" \t")
    return line[: len(line) - len(rest)].expandtabs(4) + rest


def _paragraph(state: StateBlock, start: int, end: int, silent: bool) -> bool:
    """A parser rule: a list item ends a paragraph, however far the item is indented."""
    last, stop = state.lineMax, start + 1
    while stop < last and not state.isEmpty(stop):
        if _NEW_ITEM.match(state.src, state.bMarks[stop] + state.tShift[stop]) or _interrupts(state, stop):
            break
        stop += 1
    state.lineMax = stop
    try:
        if stop > start + 1 and rules_block.lheading(state, start, min(stop, end), silent):
            return True
        return rules_block.paragraph(state, start, end, silent)
    finally:
        state.lineMax = last


def _checkbox_text(state: StateBlock, start: int, end: int, silent: bool) -> bool:
    """A parser rule that only saves time: just a paragraph can begin with "[", so the other rules need not be tried."""
    return state.src.startswith("[", state.bMarks[start] + state.tShift[start]) and _paragraph(
        state, start, end, silent
    )


def _interrupts(state: StateBlock, line: int) -> bool:
    parent, state.parentType = state.parentType, "paragraph"
    found = any(rule(state, line, state.lineMax, True) for rule in state.md.block.ruler.getRules("paragraph"))
    state.parentType = parent
    return found


def _hidden(state: StateBlock, start: int, end: int, silent: bool) -> bool:
    """A parser rule: skip HTML comments. Checkboxes in other HTML, such as <details>, still count."""
    first = state.bMarks[start] + state.tShift[start]
    return state.src.startswith(_HIDING, first) and rules_block.html_block(state, start, end, silent)


@cache
def _blocks() -> MarkdownIt:
    # With indented code off, any depth of indentation makes a list.
    parser = MarkdownIt("commonmark", {"maxNesting": _LEVELS})
    parser.disable(["code", "reference", "lheading", "inline", "text_join"])
    parser.block.ruler.at("paragraph", _paragraph)
    parser.block.ruler.before("fence", "checkbox_text", _checkbox_text)
    parser.block.ruler.at("html_block", _hidden, {"alt": ["paragraph", "blockquote"]})
    return parser


@cache
def _inline() -> MarkdownIt:
    return MarkdownIt("zero", {"html": True}).enable(["escape", "backticks", "html_inline"])


def blocks(source: str) -> list[Token]:
    """Parse Markdown into block tokens."""
    tokens = _blocks().parse(source)
    for token in tokens:
        if token.level >= _LEVELS - 1 and token.map:
            raise too_deep(token.map[0] + 1)
    return tokens


def words(markdown: str) -> str:
    """Return a title without its HTML comments and backslash escapes."""
    if "\\" not in markdown and "<!--" not in markdown:
        return markdown
    parts = []
    for token in _inline().parseInline(markdown)[0].children or ():
        if token.type == "code_inline":
            parts.append(f"{token.markup}{token.content}{token.markup}")
        elif not (token.type == "html_inline" and token.content.startswith("<!--")):
            parts.append(token.content)
    return "".join(parts).strip()


def has_checkbox(source: str) -> bool:
    """Whether any line looks like a list item with a checkbox."""
    return bool(_BOX_LINE.search(source))


def _mended(source: str) -> str:
    """Rewrite the headings and items that the parser would miss as standard Markdown. Line numbers stay the same."""
    source = _WIDE_INDENT.sub(lambda indent: indent[0].translate(_SPACES), source)
    return _indent_fenced(_WIDE_GAP.sub(r"\1 ", _LOOSE_BULLET.sub(r"\1\3 \2", source)))


def _indent_fenced(source: str) -> str:
    """Indent all the lines of an indented code fence as far as the fence.

    In strict Markdown an unindented line ends the fence. Its closing mark then opens another, which hides tasks.
    """
    if "```" not in source and "~~~" not in source:
        return source
    lines = source.split("\n")
    start, indent, mark = 0, "", ""
    for number, line in enumerate(lines):
        if not (fence := _FENCE.match(line)):
            continue
        if not mark:
            start, indent, mark = number, fence[1], fence[2]
        elif fence[2].startswith(mark) and not fence[3].strip():
            for inner in range(start + 1, number) if fence[1] == indent else ():
                if not lines[inner].startswith(indent):
                    lines[inner] = indent + lines[inner]
            mark = ""
        elif fence[2] == mark and fence[1] == indent:
            start = number  # the fence before this one was never closed
    return "\n".join(lines)


def outline(source: str) -> Outline:
    """Parse Markdown into headings and list items. Raises at an unresolved git conflict."""
    found = Outline(source.split("\n"), [], [])
    source = _mended(source)
    lines = source.split("\n")
    if (parts := front_matter(source)) and re.match(r"\s*[\w-]+:", parts[0]):
        found.front_matter_lines = source.count("\n") - parts[1].count("\n")
        source = "\n" * found.front_matter_lines + parts[1]
    headings: list[Node] = []
    bullets: list[Node] = []  # the last item and those that it is indented under
    inside: list[Node] = []  # the items that the parser has open
    untitled: Node | None = None
    for token in blocks(source):
        kind = token.type
        if kind == "list_item_close":
            inside.pop()
            untitled = None
        if token.map is None or kind == "paragraph_open":
            continue
        start, stop = token.map
        if kind == "list_item_open":
            line = lines[start].expandtabs(4)
            column = len(line) - len(line.lstrip(" >"))
            # An indent of one space does not nest an item. Two do, even where strict Markdown needs more.
            while bullets and bullets[-1].column + 2 > column:
                bullets.pop()
            above = bullets or headings
            untitled = Node(start + 1, above[-1] if above else None, column=column)
            for stack in (found.nodes, bullets, inside):
                stack.append(untitled)
        elif kind == "heading_open" and not inside:
            level = int(token.tag[1])
            while headings and headings[-1].level >= level:
                headings.pop()
            untitled = Node(start + 1, headings[-1] if headings else None, level)
            found.nodes.append(untitled)
            headings.append(untitled)
            bullets.clear()
        elif kind in ("inline", "fence", "html_block"):
            if kind == "fence":
                found.fences.append(token.content)
            if kind != "inline":
                found.hidden.update(range(start, stop))
            if kind == "inline":
                _refuse_conflict(lines, start, stop)
            elif _never_closed(token, stop - start) and has_checkbox(token.content):
                found.never_closed.update(range(start, stop))
                what = "code fence" if kind == "fence" else "comment"
                found.warnings.append(f"line {start + 1}: a {what} is never closed, and hides the checkboxes after it")
            if untitled and kind == "inline":
                _set_text(untitled, token.content, range(start, stop))
            elif kind != "html_block" and (owners := inside or headings):
                owners[-1].body.append(range(start, stop))
            if not inside and kind == "inline":
                bullets.clear()
            untitled = None
    return found


def _never_closed(token: Token, line_count: int) -> bool:
    if token.type == "fence":
        return len(token.content.removesuffix("\n").split("\n")) == line_count - 1
    return token.content.lstrip().startswith("<!--") and "-->" not in token.content


def _refuse_conflict(lines: list[str], start: int, stop: int) -> None:
    for number in range(start, stop):
        if lines[number].startswith("<<<<<<< "):
            raise broken(number + 1, "an unresolved git conflict.", remedy="Resolve it, then try again.")


def _set_text(node: Node, content: str, span: range) -> None:
    node.text, node.span = content, span
    if box := BOX.match(content):
        node.line = span.start + 1
        node.mark, node.starred = box["mark"].strip().removesuffix("\ufe0f") or " ", bool(box["star"])
        node.text = (box["strike"] or "") + content[box.end() :].removeprefix(":").lstrip()


def criteria(value: Any) -> list[tuple[str, bool]]:
    """Return each criterion and whether it is ticked. Each list item is one criterion, and so is plain prose."""
    if isinstance(value, list):
        return [(line, False) for line in map(text, many(value)) if line]
    source = text(value)
    if source is None or not (_NEW_ITEM.match(source) or source.startswith(("1. ", "1) "))):
        return [(source, False)] if source else []
    found: list[tuple[str, bool]] = []
    lines = source.split("\n")
    for token in blocks(source):
        if token.level == 0 and token.map and not token.type.endswith("list_open"):
            return [(source, False)]
        if token.type == "list_item_open" and token.level == 1 and token.map:
            first, *rest = lines[token.map[0] : token.map[1]]
            content = "\n".join([*first.split(None, 1)[1:], *rest]).strip()
            box = BOX.match(content)
            if content := content[box.end() if box else 0 :].strip():
                found.append((content, bool(box and box["mark"].strip() in ("x", "X"))))
    return found
