"""Imports fill `due` and `not_before`."""

import json

from taskwave.service.transfer.export import export


def test_a_deferred_issue_of_beads_waits(local):
    issue = {"id": "bd-1", "title": "Later", "status": "open", "issue_type": "task", "due_at": "2027-03-01T12:00:00Z"}
    path = local.folder / "issues.jsonl"
    for until, status in (("2027-02-01T00:00:00Z", "waiting"), ("2027-01-01T00:00:00Z", "ready")):
        path.write_text(json.dumps(issue | {"defer_until": until}) + "\n")
        local.import_plan(path=str(path))
        (task,) = [task for task in local.query_tasks()["tasks"] if task["title"] == "Later"]
        assert (task["status"], task["not_before"], task["due"]) == (status, until, issue["due_at"])


def test_a_checklist_gives_dates_and_so_does_our_export(local):
    local.add(ours={"due": "2027-03-01T12:00+01:00", "not_before": "2027-02-01"})
    exported = local.run(export(local.project, "markdown"))[0].decode().replace("ours <!-- tw-1 -->", "copy")
    local.import_plan(text=f"{exported}- [ ] signs 🛫 2027-02-02 📅 2027-03-02\n- [ ] vague\n  - Due: soon\n")
    found = {task["title"][:4]: (task.get("not_before"), task.get("due")) for task in local.query_tasks()["tasks"]}
    assert found["copy"] == found["ours"]
    assert (found["sign"], found["vagu"]) == (("2027-02-02", "2027-03-02"), (None, None))
