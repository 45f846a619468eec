"""BMAD's sprint-status.yaml: a flat map from `epic-1` and `1-2-some-story` to a status."""

import re

from taskwave.formats import values
from taskwave.formats.documents import Record, load_yaml_records
from taskwave.formats.ordering import chain
from taskwave.formats.plan import Item, Plan, broken
from taskwave.formats.records.states import status_in
from taskwave.formats.source import Source

NAME = "BMAD's status file"

_MARK = re.compile(r"^development_status:[ \t]*(?:#.*)?$", re.MULTILINE)
_EPIC = re.compile(r"epic-(\w+(?:\.\d+)?)(?:-(.+))?")
_STORY = re.compile(r"(\d+[a-z]?)[-.](\d+[a-z]?)(?:-(.+))?")


def recognises(source: Source) -> bool:
    """Whether the text is YAML with a `development_status`."""
    return bool(_MARK.search(source.text)) and source.may_be_yaml


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts. Stories run in the file's order."""
    plan, document = Plan("bmad"), load_yaml_records(source.text, source.warnings)
    statuses = document.get("development_status") if isinstance(document, Record) else None
    if not isinstance(statuses, Record):
        raise broken(None, "there are no tasks under development_status.", remedy="Write lines like `epic-1: backlog`.")
    goal = Item(values.text(document.get("project")) or "Sprint", document.line, group=True)
    plan.items.append(goal)
    epics: dict[str, Item] = {}
    stories: list[Item] = []
    for key, value in statuses.items():
        status = values.text(value.get("status") if isinstance(value, dict) else value) or "backlog"
        if status == "optional":
            plan.leave_out("optional retrospective", statuses.key_lines[key])
            continue
        item = Item(key, statuses.key_lines[key], key, parent=goal)
        values.set_status(plan, item, status_in(status) or status)
        values.keep(
            item, {name: kept for name, kept in value.items() if name != "status"} if isinstance(value, dict) else {}
        )
        plan.items.append(item)
        if epic := _EPIC.fullmatch(key):
            item.title = _title(f"Epic {epic[1]}", epic[2])
            item.parent = epics.get(epic[1], goal)  # a retrospective belongs to its epic
            epics.setdefault(epic[1], item)
        elif story := _STORY.fullmatch(key):
            item.title = _title(f"Story {story[1]}.{story[2]}", story[3])
            item.parent = epics.get(story[1], goal)
            stories.append(item)
    # BMAD starts the next story while one is in review.
    exits = {story: [story] for story in stories if story.state in ("queued", "done")}
    chain([[story] for story in exits], exits, {story: story.open for story in exits})
    return plan


def _title(label: str, slug: str | None) -> str:
    return f"{label}: {slug.replace('-', ' ').capitalize()}" if slug else label
