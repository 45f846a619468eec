"""Breaking a task into steps."""

from collections.abc import Sequence

from taskwave.model.drafts import Draft
from taskwave.model.task import Json
from taskwave.service import create, lifecycle
from taskwave.service.edit import Edit
from taskwave.service.project import Project


async def decompose_task(
    project: Project,
    task_id: int,
    steps: Sequence[Draft],
    *,
    token: int | None = None,
    agent: str | None = None,
    request_id: str | None = None,
    dry_run: bool = False,
) -> Json:
    def work(edit: Edit) -> Json:
        parent = edit.task(task_id)
        lifecycle.check_token(edit, parent, token)
        tasks = create.add(edit, steps, parent, token)
        if dry_run:
            return {"planner": "caller", "steps": [step.model_dump(exclude_unset=True) for step in steps]}
        return {**create.report(edit, tasks), "planner": "caller"}

    arguments = (task_id, *(step.model_dump_json(exclude_unset=True) for step in steps))
    once = None if dry_run else create.request(request_id, *arguments)
    return await project.write("decompose_task", work, agent=agent, once=once, dry_run=dry_run)
