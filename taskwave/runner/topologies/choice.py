"""What each topology means for a run, and which one fits a plan."""

from dataclasses import dataclass
from typing import Literal

from taskwave.runner.job import Job
from taskwave.service.tasks.teams import teamwork
from taskwave.service.tasks.teams.teamwork import Shape

Name = Literal["single", "central", "peers", "mixed"]


@dataclass(frozen=True)
class Topology:
    """How one run arranges its workers. `reason` says why `auto` chose it."""

    name: Name
    workers: int
    goal: int | None = None
    reason: str | None = None

    @property
    def tasks_at_once(self) -> int:
        """How many tasks may run side by side."""
        return 1 if self.name in ("single", "peers") else self.workers

    def __str__(self) -> str:
        meaning = {
            "single": "One task runs at a time, in one place.",
            "central": "Steps run side by side, and one worker then wraps up each parent.",
            "peers": f"{self.workers} workers attempt each task, and the work of one is kept.",
            "mixed": "A task gets a worktree of its own only if others run beside it.",
        }
        return f"Topology {self.name}{f', because {self.reason}' if self.reason else ''}. {meaning[self.name]}"

    async def shares_worktree(self, job: Job) -> bool:
        """Return whether this attempt belongs in the shared worktree."""
        if self.name != "mixed":
            return self.name == "single"
        return self.workers == 1 or await job.project.read(
            lambda plan: teamwork.runs_alone(plan, plan.goal(self.goal), job.claim)
        )


def choose(shape: Shape, workers: int, *, worktrees: bool, can_pick: bool) -> tuple[Name, str]:
    """Return the topology that fits a plan, and the reason. `can_pick` means that there is a check or a reviewer."""
    if workers == 1:
        return "single", "there is one worker"
    if not shape.tasks:
        return "mixed" if worktrees else "central", "no task can start yet, so the plan's shape is not known"
    if shape.tried_before and worktrees and can_pick:
        return "peers", "one task is left, and an attempt at it has failed or was rejected"
    if shape.widest == 1:
        return "single", "no two tasks can run side by side"
    if shape.waves == 1 and shape.has_parent:
        return "central", f"all {shape.tasks} steps can start at once, and a parent joins their results"
    side_by_side = f"up to {shape.widest} of the {shape.tasks} tasks can run side by side"
    if worktrees:
        return "mixed", side_by_side
    return "central", f"{side_by_side}, and without --worktrees none can be isolated"
