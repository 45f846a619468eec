"""GitHub issues, as `gh issue list --json` writes them: a list, or one on each line."""

from typing import Any

from taskwave.formats import values
from taskwave.formats.field_names import is_own
from taskwave.formats.plan import Plan
from taskwave.formats.records import roles
from taskwave.formats.records.mapping import Row, add_rows, field_names
from taskwave.formats.source import Source

NAME = "`gh issue list --json`"

_MARKS = ("stateReason", "state_reason", "html_url")
_READ = ("title", "state", "closed", "parent", "blockedBy", "blocking")
_DROPPED = ("not_planned", "duplicate")


def recognises(source: Source) -> bool:
    """Whether every record has an issue's number and title."""
    records = [record for _, record in source.records]
    numbered = all(isinstance(each, dict) and _number(each).isdecimal() and "title" in each for each in records)
    return bool(records) and numbered and is_own(records, _MARKS, _READ)


def read(source: Source) -> Plan:
    """Read a plan from a text that `recognises` accepts."""
    plan = Plan("github", lasting_ids=True, complete=False, read_fields={"closed"})
    rows = []
    for line, issue in source.records:
        if "pull_request" in issue:
            plan.leave_out("pull request", line)
            continue
        fields = {name: _listed(value) for name, value in issue.items() if name not in ("updatedAt", "updated_at")}
        fields["number"] = f"#{_number(issue)}"
        if "state" not in fields and (fields.get("closed") or fields.get("closedAt")):
            fields["state"] = "closed"
        reason = values.text(fields.get("stateReason") or fields.get("state_reason")) or ""
        if reason.lower() in _DROPPED:
            fields["state"] = "cancelled"
        comments = values.many(fields.get("comments"))
        fields["comments"] = [comment.get("body") for comment in comments if isinstance(comment, dict)]
        rows.append(Row(line, fields))
    names = field_names(row.fields for row in rows)
    if {"state", "closed", "closedAt"}.isdisjoint(names):
        plan.warnings.append("the issues have no state, so all arrive open. To get it, add state to gh's --json")
    found = roles.spelt(
        names,
        id="number",
        title="title",
        description="body",
        status="state",
        parent="parent",
        depends_on="blockedBy",
        blocks="blocking",
        assignee="assignees",
        tags="labels",
        notes="comments",
    )
    for row, item in add_rows(plan, rows, found).items():
        address = values.text(row.fields.get("html_url") or row.fields.get("url")) or ""
        if item.id and address.endswith(item.id.replace("#", "/")):
            item.address = address
    return plan


def _number(issue: dict[str, Any]) -> str:
    return values.text(issue.get("number")) or ""


def _listed(value: Any) -> Any:
    """GitHub wraps some lists as `{"nodes": [...]}`."""
    return value["nodes"] if isinstance(value, dict) and "nodes" in value else value
