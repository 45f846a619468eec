"""Running a goal with an async function as the worker."""

import inspect
import logging
from collections.abc import Awaitable, Callable, Mapping
from typing import TYPE_CHECKING, Any

from taskwave.model.errors import TaskwaveError
from taskwave.runner.job import Job
from taskwave.runner.scheduler import Options, Scheduler, goal_id
from taskwave.service.tasks.finish import Finish, finish_task
from taskwave.service.tasks.runner_claims import Verdict, current_token

if TYPE_CHECKING:
    from taskwave.api import Taskwave

logger = logging.getLogger("taskwave")

Work = Callable[[dict[str, Any]], Awaitable[str | Mapping[str, Any] | None]]

_RETURNABLE = ("outcome", "result", "evidence", "artifacts", "cost")


async def run_goal(
    plan: "Taskwave",
    work: Work,
    *,
    goal: str | int | None = None,
    workers: int = Options.workers,
    timeout: float | None = None,
    fail_fast: bool = False,
    agent: str | None = None,
    grace: float = Options.grace,
    lease_seconds: float = Options.lease_seconds,
) -> dict[str, Any]:
    """Await `work(brief)` for each task as it becomes ready, at most `workers` at a time.

    The brief is `claim_task`'s reply. `work` returns the task's result, None, or a mapping with any of
    `outcome`, `result`, `evidence`, `artifacts` and `cost`. An exception or a timeout fails the attempt.
    Cancelling this call releases the running tasks, with no attempt spent.

    Returns a summary, whose `state` is `done`, `held`, `deadlocked` or `empty` unless it was `stopped`.
    """
    options = Options(goal_id(goal), workers, timeout, fail_fast, agent, grace, lease_seconds)
    if not callable(work):
        raise TaskwaveError("invalid_input", "work must be an async function that takes the brief.")

    async def perform(job: Job) -> Verdict:
        verdict = Verdict("failed", f"The function timed out after {timeout or 0:g} s.")
        returned: object = None
        try:
            with job.working(timeout):
                if inspect.isawaitable(returned := work(dict(job.brief))):
                    verdict = await _read(job, await returned)
        except Exception as error:
            logger.info("%s failed.", job.id, exc_info=True)
            verdict = Verdict("failed", f"{type(error).__name__}: {error}")
        else:
            if not inspect.isawaitable(returned):
                raise TaskwaveError("invalid_input", "work must be an async function: define it with async def.")
        # If the function called finish_task itself, that counts, even if it then raised or timed out.
        handed_in = await job.final_hold() == "handed_in"
        return Verdict("done") if verdict.outcome == "failed" and handed_in else verdict

    return dict(await Scheduler(plan._project, options, perform).run())


async def _read(job: Job, returned: object) -> Verdict:
    """Turn what the function returned into a verdict. A mapping finishes the task here."""
    if returned is None or isinstance(returned, str):
        return Verdict("done", returned)
    if not isinstance(returned, Mapping) or not returned.keys() <= set(_RETURNABLE):
        raise TypeError(f"work must return text, None or a mapping with any of {', '.join(_RETURNABLE)}")
    if (await job.look())[0] == "held":
        token = await job.project.read(lambda plan: current_token(plan, job.claim))
        finish = Finish.read({**returned, "id": job.id, "token": token})
        try:
            await finish_task(job.project, finish)
        except TaskwaveError as error:
            if error.code != "criteria_unmet":
                raise
            await finish_task(job.project, finish.model_copy(update={"outcome": "review"}))
    return Verdict("done")
