"""Public plan files, held against counts that share no code with the readers."""

import json
import re

import pytest

from taskwave.service.transfer.bases import seen
from taskwave.store import tasks
from tests.support import SHARED

SAMPLES = sorted((SHARED / "plans").glob("*/*"))


def count_checkboxes(path):
    text = re.sub(r"(?ms)^ *```.*?^ *``` *$|<!--.*?-->", "", path.read_text(encoding="utf-8"))
    return len(re.findall(r"(?m)^\s*(?:[-*+]|\d+\.) +\[[ xX~-]\](?!\()", text))


def count_records(path):
    document = json.loads(path.read_text(encoding="utf-8"))
    tags = [document] if "tasks" in document else document.values()
    return sum(1 + len(task.get("subtasks", ())) for tag in tags for task in tag["tasks"])


def count_issues(path):
    records = [json.loads(line) for line in path.read_text(encoding="utf-8").split("\n") if line.startswith("{")]
    return len({(record["id"], record["title"]) for record in records})


def count_files(path):
    return sum(file.read_text(encoding="utf-8").startswith("---") for file in path.rglob("*.md"))


COUNTERS = {"taskmaster": count_records, "shrimp": count_records, "beads": count_issues, "backlog": count_files}
# Checklists that also have numbered phases with no checkbox, and how many.
BARE_PHASES = {"rshade__pulumicost-mcp.md": 1}


@pytest.mark.skipif(not SAMPLES, reason="the public sample files are not beside this checkout")
@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_a_sample_imports_whole_and_only_once(local, path):
    phases = BARE_PHASES.get(path.name, 0)
    kind = "headings" if phases else path.parent.name
    reply = local.import_plan(path=str(path))
    stored = local.run(local.project.read(lambda plan: tasks.select(plan.db, "")))
    assert (reply["format"], reply["created"]) == (kind, len(stored))
    assert sum(not seen(task).get("group") for task in stored) == COUNTERS.get(kind, count_checkboxes)(path) + phases
    again = local.import_plan(path=str(path))
    assert (again["created"], again["updated"], "change" in again) == (0, 0, False)
