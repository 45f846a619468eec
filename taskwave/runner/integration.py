"""Bringing the work of done tasks to the integration branch, and removing their worktrees afterwards.

There is one way onto that branch. The store first records a task as done, with the commit that was checked. Then
`merges.publish` moves the branch, if that still holds. So a kill at any moment leaves at worst a pending merge.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import anyio
from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Task
from taskwave.model.text import clip, label, one_line, printable, some
from taskwave.model.work import Work
from taskwave.runner import records
from taskwave.runner.git import merging, shared
from taskwave.runner.git.client import GitError, Unmergeable
from taskwave.runner.git.merging import BranchMoved, Merge
from taskwave.runner.git.task_worktree import Worktree
from taskwave.runner.git.worktrees import Repository
from taskwave.runner.judging import saved_checks
from taskwave.runner.judging.checks import Check
from taskwave.runner.types import MergeEnded, RunEvent, UnmergedBranch
from taskwave.runner.workers.environment import environment
from taskwave.service.core.locks import lock, lock_if_free
from taskwave.service.core.project import Project
from taskwave.service.reports import pending_merges, run_status
from taskwave.service.tasks import merges

_COMMIT = re.compile(r"[0-9a-f]{40,64}")


def commit_subject(task: str, title: str) -> str:
    """Return the first line of a commit message for a task."""
    return f"{task}: {clip(printable(one_line(title)), 200)}"


class Integration:
    """The merges of one plan into one integration branch."""

    def __init__(
        self,
        project: Project,
        repository: Repository,
        report: Callable[[RunEvent], None],
        check: Check | None = None,
        *,
        python_checks: bool = True,
        saved_check: bool = True,
        timeout: float | None = None,
    ) -> None:
        """Work that had waited must pass `check`. With none, and with `saved_check`, it must pass that of its run.

        `timeout` replaces the time limit that was saved with that check.
        """
        self.project, self.repository = project, repository
        self.check, self.python_checks = check, python_checks
        # What became of the work that had waited, in order. Work that is merged as its attempt ends is not listed.
        self.ended: list[MergeEnded] = []
        self._report = report
        self._told: set[str] = set()
        self._saved_check, self._timeout = saved_check, timeout
        repository.guard.notice = self.notice

    def notice(self, message: str) -> None:
        """Tell the user something, once."""
        if message not in self._told:
            self._told.add(message)
            self._report({"event": "notice", "message": message})

    def merged(self) -> list[str]:
        """List the tasks whose work had waited and has now been merged."""
        return [each["id"] for each in self.ended if each["question"] is None]

    def out_of_reach(self, work: Work) -> str | None:
        """Say why this work cannot be merged here, or return None if it can."""
        if work["into"] != self.repository.branch:
            return f"its work waits to be merged into {work['into']}, which taskwave merge does"
        # The commit may come from an imported file, so it is not given to git unless it looks like one.
        if not (_COMMIT.fullmatch(work["commit"]) and self.repository.git.commit_of(work["commit"])):
            return f"this repository lacks its commit {work['commit'][:12]}: fetch {work['branch']}, or reopen the task"
        return None

    async def next_due(self) -> Task | None:
        """Return a task whose work may be merged into this branch now, or None."""
        for task in await self.project.read(pending_merges.due):
            assert task.work
            if not (problem := await run_sync(self.out_of_reach, task.work)):
                return task
            if task.work["into"] == self.repository.branch:
                self.notice(f"{label(task.id)} cannot be merged, as {problem}.")
        return None

    async def merge_due(self) -> None:
        """Merge all work that is done and approved. A task whose work cannot be merged asks a person."""
        merged_any = False
        while await self.next_due():
            # Whoever holds the lock may be about to merge this very task. So look again rather than queue for it.
            with lock_if_free(self.repository.merge_lock) as held:
                if held is not None and (task := await self.next_due()):
                    await self._merge(task, held)
                    merged_any = True
                    continue
            await anyio.sleep(0.05)
        if merged_any:
            await self.note_merged()

    async def _merge(self, task: Task, held: int) -> None:
        work, name = task.work, label(task.id)
        assert work
        try:
            message = f"Merge {commit_subject(name, task.title)}"
            merge = await merging.try_merge(self.repository, work["commit"], message, held, self.python_checks)
            if merge.commit != merge.tip and (check := self._check_for(work)):
                log = records.merge_log(self.project, task)
                await check.run_on(merge, environment(self.project, name, in_worktree=True), log)
        except (Unmergeable, GitError) as problem:
            worktree = await run_sync(self.repository.find, name, records.mark(task.created_at))
            question = self.question(problem, worktree)
            with anyio.CancelScope(shield=True):
                if await merges.hand_back(self.project, task.id, work, question):
                    self._end({"event": "merge", "id": name, "title": task.title, "question": question})
            return
        with anyio.CancelScope(shield=True), suppress(BranchMoved):  # if it moved, the merge is tried again
            if await merges.publish(self.project, task.id, work, merge.publish):
                self._end({"event": "merge", "id": name, "title": task.title, "question": None})

    def _check_for(self, work: Work) -> Check | None:
        if self.check:
            # Another check still needs the worktree that the task's run prepared, and must not get its model's key.
            with suppress(TaskwaveError):
                if saved := saved_checks.load(self.repository, work["branch"]):
                    withheld = [*self.check.withheld, *saved.withheld]
                    preparation = self.check.preparation or saved.preparation
                    preparation = preparation and replace(preparation, withheld=withheld)
                    return replace(self.check, preparation=preparation, withheld=withheld)
        if self.check or not self._saved_check:
            return self.check
        if check := saved_checks.load(self.repository, work["branch"]):
            self.notice(f"Checking as the run did, with: {check}")
            return replace(check, timeout=self._timeout or check.timeout)
        return None

    def _end(self, event: MergeEnded) -> None:
        self.ended.append(event)
        self._report(event)

    async def publish_if_done(self, task_id: int, work: Work, merge: Merge) -> None:
        """Publish an attempt's trial merge if its task is now done. Otherwise the work waits on its branch."""
        with suppress(BranchMoved):  # `merge_due` tries again
            await merges.publish(self.project, task_id, work, merge.publish)

    async def note_merged(self) -> None:
        """Record the work that the branch holds already: as part of other work, by hand, or just before a kill."""
        for task in await self.project.read(pending_merges.unmerged):
            work = task.work
            if not work or not await run_sync(self._is_in_branch, work):
                continue
            if not await merges.note_merged(self.project, task.id, work):
                continue
            if task.state == "done":
                self._end({"event": "merge", "id": label(task.id), "title": task.title, "question": None})
            else:
                self.notice(f"{label(task.id)} is not done, but {work['into']} already holds its work.")

    def _is_in_branch(self, work: Work) -> bool:
        repository = self.repository
        is_ours = work["into"] == repository.branch and bool(_COMMIT.fullmatch(work["commit"]))
        return is_ours and repository.git.holds(repository.ref, work["commit"])

    def question(self, problem: Exception, worktree: Worktree | None) -> str:
        """Write the question for a person whose task could not be merged."""
        lines = [f"Not merged into {self.repository.branch}, as {problem}.", getattr(problem, "detail", "")]
        if worktree:
            has_folder = worktree.folder.exists() and not shared.is_shared(worktree.folder, worktree.common)
            lines.append(f"The work is kept on {worktree.branch}{f', in {worktree.folder}' if has_folder else ''}.")
        lines.append("Resume the task to have a worker mend it, or mend it yourself first.")
        return "\n".join(filter(None, lines))

    async def put_away(self, task_id: int, message: str) -> None:
        """Commit what is left in a task's worktree. Remove it if the task is closed and all of its work is merged.

        The caller must hold the lock of the task's records, which shows that no worker is in the worktree.
        """
        task = await self.project.read(lambda plan: plan.task(task_id))
        worktree = await run_sync(self.repository.find, label(task_id), records.mark(task.created_at))
        if worktree is None:
            return
        with suppress(Unmergeable, GitError):  # a broken worktree stays as it is
            await self.repository.after_worker(worktree)
        if task.open:
            await run_sync(worktree.try_to_save, message)
        elif await self.repository.close(worktree, message):
            saved_checks.save(self.repository, worktree.branch, None)
        elif task.merge_state != "pending" and (ignored := await run_sync(worktree.ignored_files)):
            self.notice(f"{worktree.folder} is kept, because git ignores these files in it: {some(ignored)}.")
        await self.repository.give_back(worktree)

    async def tidy(self) -> None:
        """Remove the scratch worktree, and the worktrees of closed tasks whose work is all merged."""
        await merging.tidy(self.repository)
        closed = {task.id: task for task, _ in await self._branches(None) if not task.open}
        for task in closed.values():
            with lock_if_free(records.lock_file(self.project, task.id, task.created_at)) as idle:
                if idle is not None:
                    await self.put_away(task.id, f"{commit_subject(label(task.id), task.title)} (unfinished)")
        async with lock(self.repository.worktrees_lock):
            for folder in await run_sync(self.repository.remove_free_shared):
                self.notice(f"{folder} is kept, because it has work that no branch holds, such as ignored files.")

    async def unmerged(self, goal: int | None) -> list[UnmergedBranch]:
        """List the branches of a goal's tasks that hold unmerged work, also those left by earlier runs."""
        return [
            {"id": label(task.id), "branch": branch}
            for task, branch in await self._branches(goal)
            if await run_sync(self.repository.unmerged_head, branch)
        ]

    async def _branches(self, goal: int | None) -> list[tuple[Task, str]]:
        """List the branches of a goal's tasks that nobody is working on. Other stores' branches are left out."""
        branches = await run_sync(self.repository.task_branches)
        ids = [task_id for task_id, _, _ in branches]
        tasks = await self.project.read(lambda plan: run_status.at_rest(plan, plan.goal(goal), ids))
        return [
            (task, branch)
            for task_id, mark, branch in branches
            if (task := tasks.get(task_id)) and mark == records.mark(task.created_at)
        ]
