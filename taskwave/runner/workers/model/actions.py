"""What each tool call does."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.runner.process import run_command, tail, without
from taskwave.runner.workers.base import Reply, Request
from taskwave.runner.workers.model.folder import BadCallError, Folder
from taskwave.runner.workers.model.options import ModelOptions
from taskwave.runner.workers.model.tools import CHANGING, READING, WRITING
from taskwave.service.tasks.finish import Finish, finish_task
from taskwave.service.tasks.update import update_task
from taskwave.service.tasks.update_arguments import Update


class Ended(Exception):
    """Ends the attempt. With `pause`, a key of `prompts.PAUSES`, the next attempt goes on from the saved turns."""

    def __init__(self, reply: Reply, pause: str | None = None) -> None:
        super().__init__()
        self.reply, self.pause = reply, pause


class Actions:
    """Carries out the calls of one attempt. `offered` names the tools that its request allows."""

    def __init__(self, request: Request, options: ModelOptions, withheld: Sequence[str], most_chars: int) -> None:
        self._request, self._options, self._most_chars = request, options, most_chars
        self._env = without(request.env, withheld)
        # The user's own folder may have files and edits that git could not bring back.
        originals = None if request.meter.branch else request.records.file("before")
        self._folder = Folder(request.cwd, request.env.get("TASKWAVE_DB", ""), most_chars, originals)
        self.unchecked = False  # files may have changed since the check last passed
        self.offered: list[str] = [*READING]
        if not request.read_only:
            self.offered += [*WRITING, "finish"]
            self.offered += ["run_check"] if request.check else []
            self.offered += ["run_command"] if options.allow_shell else []
            self.offered += ["checkpoint", "ask"] if request.job else []

    async def do(self, name: str, arguments: Json) -> str:
        """Return a call's result. Raise `BadCallError` if it did not work, and `Ended` if it ends the attempt."""
        self.unchecked |= name in CHANGING
        try:
            if name in (*READING, *WRITING):
                return str(await run_sync(partial(getattr(self._folder, name), **arguments)))
            return str(await getattr(self, f"_{name}")(**arguments))
        except OSError as error:
            raise BadCallError(f"{name} failed: {error.strerror}. Check the path, or try another way.") from None
        except TaskwaveError as error:
            if error.code in ("store_unavailable", "internal"):
                raise
            raise BadCallError(error.message) from None

    async def update(self, **fields: Any) -> None:
        """Change the claimed task."""
        job = self._request.job
        assert job
        await update_task(job.project, Update.read({"id": job.id, "token": job.claim.token, **fields}))

    async def _run_check(self) -> str:
        request, log = self._request, self._request.records.file("command.log")
        assert request.check
        log.unlink(missing_ok=True)
        problem, _ = await request.check.run(request.cwd, self._env, log, [request.records.lock])
        output = tail(log, self._most_chars - 100)
        if problem:
            raise BadCallError(f"The check {problem}.\n{output}")
        self.unchecked = False
        return f"The check passed.\n{output}"

    async def _run_command(self, command: str) -> str:
        request, log = self._request, self._request.records.file("command.log")
        if "\0" in command:
            raise BadCallError("A command cannot contain a null character. Leave it out.")
        log.unlink(missing_ok=True)
        ended = await run_command(
            ["cmd", "/c", command] if os.name == "nt" else ["sh", "-c", command],
            cwd=request.cwd,
            env=self._env,
            stdin=None,
            stdout=log,
            stderr=log,
            timeout=self._options.shell_timeout,
            holding=[request.records.lock],
        )
        output = tail(log, self._most_chars - 100)
        if ended.problem:
            raise BadCallError(f"The command {ended.problem}.\n{output}")
        return output or "It succeeded, and printed nothing."

    async def _checkpoint(self, text: str) -> str:
        await self.update(checkpoint=text)
        return "Saved."

    async def _ask(self, question: str) -> str:
        await self.update(action="ask", note=question)
        raise Ended(Reply(question), pause="question")

    async def _finish(self, result: str, evidence: Sequence[Any] = (), outcome: str = "done") -> str:
        if outcome == "failed":
            raise Ended(Reply(result, failure=result or "The model gave up, and did not say why."))
        # The runner checks too, but by then it is too late for the model to fix what it broke.
        if outcome == "done" and self._request.check and self.unchecked:
            try:
                await self._run_check()
            except BadCallError as error:
                raise BadCallError(f'Not finished. Mend this, or give the outcome "failed". {error}') from None
        if job := self._request.job:
            ending = {"result": result, "evidence": list(evidence), "outcome": outcome}
            await finish_task(job.project, Finish.read({"id": job.id, "token": job.claim.token, **ending}))
        raise Ended(Reply(result))
