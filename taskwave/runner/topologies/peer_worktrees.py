"""The worktrees of peers. Each starts from the task's own branch, and lasts until one peer's work is picked."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from anyio.to_thread import run_sync

from taskwave.runner.git import trail
from taskwave.runner.git.branch_guard import kept_name
from taskwave.runner.git.client import GitError, Unmergeable
from taskwave.runner.git.task_worktree import Worktree
from taskwave.runner.git.worktrees import Repository
from taskwave.runner.paths import unlinked
from taskwave.service.core.locks import lock

_PREFIX = "taskwave/peers/"


@dataclass(frozen=True)
class PeerWorktrees:
    """The peers' worktrees for one task. The caller must hold the lock of the task's records."""

    repository: Repository
    task: str
    mark: str

    def existing(self, number: int | None = None) -> list[Worktree]:
        """List the worktrees of all peers, or of one, whose work has been neither picked nor passed over."""
        pattern = f"refs/heads/{_PREFIX}{self.task}-peer{number or '*'}.*-{self.mark}"
        return list(map(self._on, self.repository.git("for-each-ref", "--format=%(refname:lstrip=2)", pattern).split()))

    def _on(self, branch: str) -> Worktree:
        return Worktree(unlinked(self.repository.home, branch.removeprefix(_PREFIX)), branch, self.repository.common)

    async def open(self, number: int, token: int, start: str) -> tuple[Worktree, list[str], bool]:
        """Return a peer's worktree with the commit `start` in it, the files in conflict, and whether it is new."""
        repository = self.repository
        earlier = await run_sync(self.existing, number)
        # The token keeps the name apart from that of a losing peer whose folder had to be kept.
        worktree = earlier[0] if earlier else self._on(f"{_PREFIX}{self.task}-peer{number}.{token}-{self.mark}")
        if not (worktree.folder / ".git").exists():
            source = [worktree.branch] if earlier else ["--no-track", "-b", worktree.branch, start]
            async with lock(repository.worktrees_lock):
                await run_sync(repository.add, worktree.folder, *source)
        conflicts = await run_sync(repository.catch_up, worktree, self.task, [start]) if earlier else []
        await run_sync(trail.begin, worktree)
        return worktree, conflicts, not earlier

    async def save_all(self) -> None:
        """Commit what each peer has left, so that it outlasts the folder."""
        for worktree in await run_sync(self.existing):
            with suppress(Unmergeable, GitError):  # a broken worktree stays as it is
                await self.repository.after_worker(worktree)
                await run_sync(worktree.save, f"{self.task}: a peer's unfinished work")

    async def retire(self, worktrees: Sequence[Worktree], holder: str) -> list[str]:
        """End these peers' part in the task. Return the branches that keep work which `holder` lacks."""
        async with lock(self.repository.worktrees_lock):
            return [kept for each in worktrees if (kept := await run_sync(self._retire, each, holder))]

    def _retire(self, worktree: Worktree, holder: str) -> str | None:
        git, removed = self.repository.git, False
        with suppress(Unmergeable, GitError):
            if worktree.folder.exists():
                worktree.save(f"{self.task}: a peer's work")
            removed = self.repository.remove_folder(worktree)
        head = git("rev-parse", f"refs/heads/{worktree.branch}")
        if removed and git.holds(holder, head):
            self.repository.delete_branch(worktree, head)
            return None
        kept = kept_name(head, worktree.branch)
        git("branch", "--move", "--force", worktree.branch, kept)
        if not removed:
            self.repository.guard.notice(f"{worktree.folder} is kept, because it has files that no commit holds.")
        return None if git.holds(holder, head) else kept
