"""Writing plan files, and bringing them in."""

import json

from taskwave.service.transfer import import_plan


def write(desk, text, name):
    path = desk.folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if text is not None:
        path.write_text(text, encoding="utf-8")
    return path


def load(desk, text, name="plan.md", **arguments):
    write(desk, text, name)
    return desk.import_plan(path=name, **arguments)


def sync(desk, text=None, name="plan.md", **options):
    return desk.run(import_plan.sync(desk.project, write(desk, text, name), **options))


def ticked(desk, name="plan.md"):
    """The numbers of the ticked lines."""
    lines = (desk.folder / name).read_text(encoding="utf-8").split("\n")
    return [number for number, line in enumerate(lines, 1) if "[x]" in line]


def ready(desk):
    return sorted(task["title"] for task in desk.query_tasks(status=["ready"], limit=100).get("tasks", ()))


def finish(desk, *numbers):
    for number in numbers:
        desk.finish_task(id=number, result="Built")


def taskmaster(*tasks):
    return json.dumps({"master": {"tasks": list(tasks)}})


def beads(*issues):
    return "\n".join(json.dumps({"issue_type": "task", "title": issue["id"]} | issue) for issue in issues)
