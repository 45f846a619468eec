"""A worker that is a loop of our own around any model."""

from collections.abc import Sequence

import anyio

from taskwave.llm import chat
from taskwave.llm.endpoint import ModelError
from taskwave.model.errors import TaskwaveError
from taskwave.runner.job import Job
from taskwave.runner.workers.base import Reply, Request
from taskwave.runner.workers.model import loops
from taskwave.runner.workers.model.actions import Ended
from taskwave.runner.workers.model.options import ModelOptions
from taskwave.runner.workers.model.session import Session


class ModelWorker:
    """Works with the models in `options`. `withheld` names the variables that no command of the run may get."""

    argv: Sequence[str] = ()
    is_agent = True

    def __init__(self, options: ModelOptions) -> None:
        """Load LiteLLM, which takes seconds. Raise `invalid_input` if a model cannot be called."""
        self.options = options
        self._running: set[Job] = set()
        try:
            self.withheld = sorted({*chat.key_variables(options.model), *chat.key_variables(options.planner)})
        except ModelError as error:
            raise TaskwaveError("invalid_input", str(error)) from None

    def how_to_report(self, job: Job) -> list[str]:
        """Name the tools of `tools.py`."""
        proofs = " Give it evidence for each criterion." if job.brief["task"].get("criteria") else ""
        return [
            f"- End by calling finish, with your result.{proofs}",
            '- If it cannot be done, call finish with the outcome "failed". If you need a decision, call ask.',
        ]

    async def work(self, request: Request) -> Reply:
        """Run a loop until it ends. Unless the task is at its end, keep the turns for the next attempt."""
        job = request.job
        self._running -= {other for other in self._running if other.settled}
        self._running |= {job} if job else set()
        session = Session(request, self.options, self.withheld, self._running)
        pause: str | None = "stop"
        try:
            await loops.run(session)
        except Ended as ended:
            pause = ended.pause
            return ended.reply
        except TaskwaveError as error:
            if error.code in ("store_unavailable", "internal"):
                raise
            return Reply(failure=error.message)  # as when someone else has taken the task
        finally:
            timed_out = pause == "stop" and job and job.work.deadline <= anyio.current_time()
            session.close("time" if timed_out else pause)
