import random
from pathlib import Path

import pytest

from taskwave import TaskwaveError, workflows
from taskwave.workflows import conditions
from taskwave.workflows.expanding import expand
from taskwave.workflows.reading import read
from taskwave.workflows.workflow import Parameter

HEAD = """\
title: Goal
parameters:
  size: {choices: [small, large], default: small}
  count: {type: number, default: 2}
  docs: {default: yes}
steps:
"""


def drafts(source, **given):
    return [each.draft.plain_facts() for each in expand(read(source), given)]


@pytest.mark.parametrize(
    ("steps", "line", "words"),
    [
        ("  - title: a\n   key: b", 8, "not valid YAML"),
        ("  - title: {{ size }}", 7, "needs quotes"),
        ("  - title: {{ size }} thing", 7, "needs quotes"),
        ("  - {{ size }}", 7, "needs quotes"),
        ("  - key: a", 7, "no title"),
        ("  - title: a\n    title: b", 8, "given twice, first on line 7"),
        ("  - title: a\n    needs: b", 8, 'Did you mean "depends_on"'),
        ("  - title: a\n    depends_on:\n      - b", 9, "no step's key"),
        ("  - {title: a, key: k}\n  - {title: b, key: k}", 8, "line 7 has the key"),
        ("  - title: a\n    priority: 1", 8, "priority must be one of"),
        ("  - title: a\n    estimate: soon", 8, "plain number"),
        ("  - title: a\n    priority: '{{ size }}'", 8, '"small"'),
        ("  - title: a\n    criteria:\n      - it works: well", 9, "Put it in quotes"),
        ("  - title: 'a {{ sise }}'", 7, 'Did you mean "size"'),
        ("  - title: a\n    join: any", 8, 'beside "parallel"'),
        ("  - title: a\n    parallel: [b]\n    join: some", 9, '"all" or "any"'),
        ("  - title: a\n    steps: [b]\n    parallel: [c]", 9, '"steps" here too'),
        ("  - title: a\n    steps:\n      b: c", 8, "must be a list"),
        ("  - title: a\n\twhen: docs", 8, "with a tab"),
        ("  - title: a\n    when:", 8, "cannot be read"),
        ("  - title: a\n    when: !docs", 8, "reads as a tag"),
        ("  - title: a\n    when: docs && docs", 8, "cannot be read"),
        ("  - title: a\n    when: size == large", 8, "text needs quotes"),
        ("  - title: a\n    when: size == 'lage'", 8, "choices are small, large"),
        ("  - title: a\n    when: size > 'large'", 8, "only numbers"),
        ("  - title: a\n    when: count == '2'", 8, "compares number with text"),
        ("  - title: a\n    when: size", 8, "as a yes or no"),
        ("  - title: a\n    when: '{{ docs }}'", 8, "no braces"),
    ],
)
def test_a_fault_in_a_step_gives_its_line(steps, line, words):
    with pytest.raises(TaskwaveError) as caught:
        read(HEAD + steps)
    assert (caught.value.code, caught.value.details["line"]) == ("invalid_input", line)
    assert caught.value.message.startswith(f"line {line}: ")
    assert words in caught.value.message


@pytest.mark.parametrize(
    ("source", "line", "words"),
    [
        ("# nothing", 1, "empty"),
        ("- a\n- b", 1, "must be a mapping"),
        ("title: a\nsteps: []", 1, "no steps"),
        ("steps: [a]\nname: b", 2, 'Did you mean "title"'),
        ("parameters:\n  a-b:\n", 2, "cannot name a parameter"),
        ("parameters:\n  a: 3\n", 2, "default: VALUE"),
        ("parameters:\n  - name: a\n", 2, "no dashes"),
        ("parameters:\n  a:\n    type: date", 3, "text, number, boolean"),
        ("parameters:\n  a:\n    choices: [x]\n    default: y", 4, "default of a must be one of x"),
        ("title: a\nsteps: [b]\n---\ntitle: c", 3, "not valid YAML"),
    ],
)
def test_a_fault_in_the_head_gives_its_line(source, line, words):
    with pytest.raises(TaskwaveError, match=f"^line {line}: ") as caught:
        read(source)
    assert words in caught.value.message


@pytest.mark.parametrize(
    ("steps", "line", "path"),
    [
        ("  - key: a\n    title: a\n    depends_on: c\n  - {key: b, title: b}\n  - {key: c, title: c}", 9, "a c b a"),
        ("  - key: a\n    title: a\n    steps:\n      - {key: b, title: b, depends_on: a}", 10, "b a b"),
        ("  - {key: a, title: a, depends_on: a}", 7, "a a"),
    ],
)
def test_a_cycle_gives_its_line_and_path(steps, line, path):
    with pytest.raises(TaskwaveError) as caught:
        read(HEAD + steps)
    assert (caught.value.code, caught.value.details) == ("cycle", {"line": line, "path": path.split()})


@pytest.mark.parametrize(
    "source",
    [
        "title: a\nsteps: [" + "b, " * 1000 + "]",
        "title: a\nsteps: &s [{title: b, steps: *s}]",
        "title: a\nsteps: [b]\nmetadata: &m {x: *m, y: *m}",
        "&m {<<: *m}",
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
    ],
    ids=["steps", "endless steps", "endless metadata", "endless merge", "aliases"],
)
def test_a_file_that_would_grow_without_bound_is_refused(source):
    with pytest.raises(TaskwaveError) as caught:
        read(source)
    assert caught.value.code == "limit_exceeded"


PARAMETERS = {"size": Parameter("size"), "count": Parameter("count", "number"), "docs": Parameter("docs", "boolean")}


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("docs", True),
        ("not docs", False),
        ("docs == false", False),
        ("size == 'large' and count > 2", False),
        ("size != 'large' or not (count > 2)", True),
        ("size in ['small', 'large']", True),
        ("count not in [1, 2]", False),
        ("-1 < count <= 2", True),
        ("no", False),
    ],
)
def test_conditions(condition, expected):
    conditions.check(condition, PARAMETERS)
    assert conditions.holds(condition, {"size": "large", "count": 2.0, "docs": True}) is expected


@pytest.mark.parametrize(
    "condition",
    ["open('made', 'w')", "size.upper == 'x'", "size[0] == 'x'", "count ** 9 > 1", "'a' in size", "docs is true"],
)
def test_a_condition_is_never_code(condition):
    with pytest.raises(ValueError, match="not allowed"):
        conditions.check(condition, PARAMETERS)
    assert not Path("made").exists()


def test_values_keep_their_spelling_and_are_never_read_as_templates():
    source = "parameters: [a, b]\ntitle: 1.10\nsteps:\n  - no\n  - \"{{a}} {{ b }} {{ '{{' }} a }} ${{ env.X }}\""
    titles = [draft["title"] for draft in drafts(source, a="{{ b }}\\1", b=7)]
    assert titles == ["1.10", "no", "{{ b }}\\1 7 {{ a }} ${{ env.X }}"]


def test_fields_take_their_types_after_filling():
    step = "  - {title: a, estimate: '{{ count }}', review: '{{ docs }}', tags: 'x, y', metadata: {n: 1, s: '1'}}"
    assert drafts(HEAD + step, count="7.5", docs="ON")[1] == {
        "title": "a",
        "estimate": 7.5,
        "review": True,
        "tags": ("x", "y"),
        "metadata": {"n": 1, "s": "1"},
    }


def test_only_a_bare_yes_or_no_makes_a_parameter_boolean():
    source = "parameters:\n  a: {default: 'no'}\n  b: {default: no}\ntitle: '{{ a }} {{ b }}'\nsteps: [c]"
    assert drafts(source)[0]["title"] == "no false"
    assert drafts(source, a="sv")[0]["title"] == "sv false"


def test_a_file_pasted_from_a_page_is_read_and_keeps_its_line_numbers():
    pasted = "\n```yaml\ntitle:\xa0a\xa0b\nsteps:\n\xa0\xa0-\xa0title: c\n```\n"
    assert drafts(pasted) == [{"title": "a\xa0b"}, {"title": "c"}]
    assert read(pasted).steps[1].line == 5


def test_anchors_and_merges_share_fields():
    source = "title: g\nsteps:\n  - &base {title: a, estimate: 5}\n  - {<<: *base, title: b}"
    assert drafts(source)[2] == {"title": "b", "estimate": 5}


def test_an_unused_parameter_is_a_warning():
    assert read(HEAD + "  - {title: '{{ size }}', when: docs}").warnings == ["line 2: nothing uses the parameter count"]


def test_a_damaged_file_is_read_or_refused_with_a_line():
    rng = random.Random(1)
    source = (Path(workflows.__file__).parent / "shipped" / "bugfix.yaml").read_text()
    refused = 0
    for _ in range(300):
        at = rng.randrange(len(source))
        damaged = source[:at] + rng.choice(["", *"\n:-{}[]\"'!&*|\t\0", "  ", "\n- "]) + source[at + rng.randrange(9) :]
        try:
            workflow = read(damaged)
        except TaskwaveError as error:
            refused += 1
            assert error.details["line"] >= 1
        else:
            assert workflow.steps[0].children
    assert 30 < refused < 270
