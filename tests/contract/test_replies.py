"""The reply types, the real replies and docs/replies.md name the same fields."""

import json
import re
from collections import defaultdict
from types import UnionType
from typing import TypedDict, Union, get_args, get_origin, get_type_hints, is_typeddict

from taskwave import tools
from taskwave.model.errors import Code
from tests.support import ROOT

PAGE = (ROOT / "docs" / "replies.md").read_text(encoding="utf-8")
REPLY_TYPES = {name: tools.load(name).reply for name in tools.ALL}
COMMON = "any-reply"


def typed_dicts(kind):
    """The TypedDicts that a value of this type may be, or be a list of."""
    if get_origin(kind) in (Union, UnionType, list):
        return [found for inner in get_args(kind) for found in typed_dicts(inner)]
    return [kind] if is_typeddict(kind) else []


def fields(kinds):
    """Each field that any of these types has, with the types that it may have."""
    found = defaultdict(list)
    for kind in kinds:
        for shape in typed_dicts(kind):
            for name, inner in get_type_hints(shape).items():
                found[name].append(inner)
    return dict(found)


def tables(page):
    """For each third-level heading's anchor: the fields in its table, each with the anchor that its row links to."""
    found = {}
    for heading, body in re.findall(r"^### ([^\n]*)\n(.*?)(?=^#|\Z)", page, re.MULTILINE | re.DOTALL):
        rows = found[heading.lower().replace(" ", "-")] = {}
        for names, meaning in re.findall(r"^\| (`.*?) \| (.*) \|$", body, re.MULTILINE):
            link = re.search(r"\]\(#([\w-]+)\)", meaning)
            rows |= dict.fromkeys(re.findall("`(.*?)`", names), link and link[1])
    return found


def disagreements(page, reply_types):
    """An object's fields stand in the table that its row links to, or else in the same table as `object.field`."""
    documented, typed = tables(page), set()

    def visit(table, kinds, prefix=""):
        for name, inner in fields(kinds).items():
            is_common = table in reply_types and not prefix and name in documented[COMMON]
            typed.add((COMMON if is_common else table, prefix + name))
            link = documented.get(table, {}).get(prefix + name)
            if link in documented:
                visit(link, inner)
            else:
                visit(table, inner, f"{prefix}{name}.")

    for tool, kind in reply_types.items():
        visit(tool, [kind])
    written = {(table, name) for table, rows in documented.items() for name in rows}
    return [
        *(f"{table}: {name} is not documented" for table, name in sorted(typed - written)),
        *(f"{table}: {name} does not exist" for table, name in sorted(written - typed)),
    ]


def untyped_keys(value, kinds, place):
    if isinstance(value, list):
        return {key for item in value for key in untyped_keys(item, kinds, place)}
    known = fields(kinds)
    if not isinstance(value, dict) or not known:  # a plain value, or free-form data
        return set()
    found = {f"{place}.{name}" for name in value if name not in known}
    for name in value.keys() & known.keys():
        found |= untyped_keys(value[name], known[name], f"{place}.{name}")
    return found


def test_every_tool_has_a_typed_reply():
    assert [tool for tool, kind in REPLY_TYPES.items() if not typed_dicts(kind)] == []


def test_the_page_and_the_types_agree():
    assert disagreements(PAGE, REPLY_TYPES) == []


def test_a_wrong_field_on_the_page_is_seen():
    page = PAGE.replace("`waves.count`", "`waves.size`").replace("| `strands` |", "| `strand` |")
    assert disagreements(page, REPLY_TYPES) == [
        "schedule_tasks: waves.count is not documented",
        "stuck-cause: strands is not documented",
        "schedule_tasks: waves.size does not exist",
        "stuck-cause: strand does not exist",
    ]


def sprint_replies(desk):
    """The released scenario knows no sprints."""
    desk.add(a={"points": 2}, b={"points": 3, "depends_on": ["a"]})
    desk.manage_sprints(action="create", goal="Ship", capacity=5, wip_limit=2, hold=True)
    yield "manage_sprints", desk.manage_sprints(action="propose", accept=True)
    for action in ("start", "show", "burndown", "complete", "velocity"):
        yield "manage_sprints", desk.manage_sprints(action=action)
        yield "get_overview", desk.get_overview()


def test_real_replies_have_no_key_that_their_type_lacks(scenario_replies, local):
    replies = [(tool, reply) for tool, reply in scenario_replies if tool in REPLY_TYPES]
    replies += sprint_replies(local)
    assert {tool for tool, _ in replies} == set(tools.ALL)
    assert {key for tool, reply in replies for key in untyped_keys(reply, [REPLY_TYPES[tool]], tool)} == set()


def test_a_key_that_the_type_lacks_is_seen():
    class Item(TypedDict):
        id: str

    class Reply(TypedDict):
        items: list[Item] | None
        metadata: dict[str, str]

    reply = {"items": [{"id": "tw-1", "colour": "red"}], "metadata": {"any": "thing"}, "extra": 1}
    assert untyped_keys(reply, [Reply], "reply") == {"reply.items.colour", "reply.extra"}


def test_the_page_lists_every_error_code():
    section = PAGE.partition("## Errors\n")[2].partition("\n## ")[0]
    assert set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)) == set(get_args(Code))


def test_the_first_example_is_a_real_reply(local):
    arguments, reply = map(json.loads, re.findall("```json\n(.*)\n", PAGE)[:2])
    assert local.create_tasks(**arguments) == reply
