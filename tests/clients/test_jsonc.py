import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from taskwave.clients import jsonc

NAMES = st.sampled_from(["a", "b", "//", "/*", '",}', "é"])
VALUES = st.recursive(
    st.none() | st.integers(0, 9) | NAMES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=2),
    max_leaves=3,
)
OBJECTS = st.dictionaries(NAMES, VALUES, max_size=3)
GAPS = st.sampled_from(["", " ", "\n", "\n\t", "\r\n", '/* NOTE ", } */', " // NOTE {,\n"])


def scribbled(value, draw):
    """The value as JSON with comments, odd spacing and trailing commas."""
    if isinstance(value, dict):
        parts = [scribbled(name, draw) + ":" + scribbled(item, draw) for name, item in value.items()]
    elif isinstance(value, list):
        parts = [scribbled(item, draw) for item in value]
    else:
        return draw(GAPS) + json.dumps(value) + draw(GAPS)
    opens, closes = "{}" if isinstance(value, dict) else "[]"
    comma = "," * (bool(parts) and draw(st.booleans()))
    return draw(GAPS) + opens + ",".join(parts) + comma + draw(GAPS) + closes + draw(GAPS)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(OBJECTS, OBJECTS, NAMES, VALUES, st.data())
def test_setting_a_value_keeps_every_other_value_and_comment(outer, inner, name, value, data):
    before = outer | {"servers": inner}
    text = scribbled(before, data.draw)
    after = jsonc.with_value(text, ["servers", name], value)
    assert jsonc.loads(text) == before
    assert jsonc.loads(after) == before | {"servers": inner | {name: value}}
    assert after.count("NOTE") == text.count("NOTE")
    if name not in inner:
        rest = iter(after.replace(" ", "").replace("\t", ""))
        assert all(character in rest for character in "".join(text.split()))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(NAMES, min_size=1, max_size=3), st.data())
def test_list_items_and_members_come_and_go_and_comments_stay(items, data):
    text = scribbled({"first": 1, "list": items, "last": 2}, data.draw)
    gone = data.draw(st.integers(0, len(items)))
    member = data.draw(st.sampled_from(["first", "last"]))
    after = jsonc.without(jsonc.with_item(text, ["list"], "new"), ["list", gone])
    left = [item for n, item in enumerate([*items, "new"]) if n != gone]
    assert jsonc.loads(after) == {"first": 1, "list": left, "last": 2}
    assert after.count("NOTE") == text.count("NOTE")
    assert jsonc.loads(jsonc.without(after, [member])).keys() == {"first", "list", "last"} - {member}


def test_strict_json_stays_strict():
    assert json.loads(jsonc.with_value('{"a":{"x":1}}', ["a", "y"], [2])) == {"a": {"x": 1, "y": [2]}}


def test_of_two_members_with_one_name_the_last_is_edited():
    assert jsonc.with_value('{"a": 1, "a": 2}', ["a"], 3) == '{"a": 1, "a": 3}'


@pytest.mark.parametrize("text", ["{,}", "[,]", '{"a": 1,,}', '{"a": 1} /* open', '{"a": 1}{}', "{'a': 1}"])
def test_broken_json_is_refused(text):
    with pytest.raises(ValueError, match="line 1"):
        jsonc.loads(text)
