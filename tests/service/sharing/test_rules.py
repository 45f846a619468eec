"""Whatever a store can hold must have a stated rule in service/sharing/rules.py."""

import re
from typing import get_args, get_type_hints

from taskwave.model.events import EntryKind
from taskwave.model.task import FACTS, Task
from taskwave.service.sharing import rules
from tests.support import ROOT

# Names that do not begin with their kind, and the kind that each has.
COMPUTED = {"{self._kind}/{key}": "copy"}


def record_kinds(source):
    """The kinds in calls such as `put_record(f"agent/{name}", ...)`. Any other name is returned whole."""
    names = re.findall(r'edit\.put_record\(\s*(f?"\w+/|[^,]+)', source)
    return {name.removeprefix('f"').strip('"/') for name in names}


def test_every_fact_has_a_rule():
    assert [name for name in FACTS if name not in rules.FACT_RULES] == []


def test_every_fact_that_is_a_list_of_ids_is_checked_as_one():
    lists = {name for name, kind in get_type_hints(Task).items() if kind == tuple[int, ...] and name in FACTS}
    assert lists <= set(rules.TASK_IDS)


def test_every_kind_of_entry_has_a_rule():
    assert set(get_args(EntryKind)) == set(rules.ENTRY_TEXT)


def test_every_kind_of_record_has_a_rule():
    # An undo and a pull write records that were made elsewhere. Sharing's own kinds are "share" and "notice".
    sources = (ROOT / "taskwave").rglob("*.py")
    sources = [path for path in sources if path.name != "undo.py" and path.parent.name not in ("sharing", "merging")]
    kinds = set().union(*(record_kinds(path.read_text(encoding="utf-8")) for path in sources))
    assert {COMPUTED.get(kind, kind) for kind in kinds} | {"share", "notice"} == set(rules.RECORD_KINDS)


def test_every_shared_kind_of_record_has_a_type_to_check_it_against():
    assert {kind for kind, is_shared in rules.RECORD_KINDS.items() if is_shared} == set(rules.RECORD_TYPES)


def test_a_new_kind_of_record_is_seen():
    assert record_kinds('edit.put_record(f"plant/{n}", {})\nedit.put_record(NAME, None)') == {"plant", "NAME"}
