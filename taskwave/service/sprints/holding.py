"""How the active sprint limits claims, schedules and runs."""

from functools import cached_property

from taskwave.model.task import Task
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sprints import records


class Active:
    """The active sprint. After a pull there can be two, which then both apply."""

    def __init__(self, plan: Snapshot) -> None:
        self._plan = plan
        self.sprints = records.every(plan, "active")
        # The id of the sprint that holds the work, if one does.
        self.holder = next((each.id for each in self.sprints if each.hold), None)

    @cached_property
    def _listed(self) -> list[Task]:
        return self._plan.existing(task_id for each in self.sprints for task_id in each.tasks)

    @cached_property
    def work(self) -> set[int]:
        """The ids of the sprint's open tasks and their open descendants."""
        found = {task.id for task in self._listed if task.open}
        for task in self._listed:
            if task.open_children:
                found.update(each.id for each in self._plan.subtree(task, open_only=True))
        return found

    @cached_property
    def _above(self) -> set[int]:
        return {ancestor for task in self._listed for ancestor in task.ancestors}

    def allows(self, task_id: int) -> bool:
        """Whether a ready task may be handed out. A parent of the sprint's tasks may, to be wrapped up."""
        return self.holder is None or task_id in self.work or task_id in self._above

    def scope(self) -> set[int] | None:
        """The tasks that a schedule is held to, or None for all."""
        return self.work if self.holder else None

    def most_at_once(self) -> int | None:
        """The lowest strict limit on active tasks, of the sprint and the settings."""
        settings = self._plan.settings
        limits = [each.wip_limit for each in self.sprints if each.wip_mode == "strict"]
        return min(filter(None, [*limits, None if settings.advisory_limits else settings.max_active]), default=None)
