"""Judging work: running the user's check, and telling whether a worker changed anything for it to prove."""

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from taskwave.model.text import clip
from taskwave.runner.git.client import Unmergeable
from taskwave.runner.git.merging import Merge
from taskwave.runner.preparation import Preparation
from taskwave.runner.process import project_program, run_command, tail, without


@dataclass(frozen=True)
class Check:
    """The command that must pass after each task."""

    argv: Sequence[str]
    timeout: float | None = None
    subfolder: Path | None = None  # where in the repository it runs, if not where this command was started
    preparation: Preparation | None = None  # for the worktree in which it checks a merge
    withheld: Sequence[str] = ()  # variables that it does not get, because it runs code that a model wrote

    def __str__(self) -> str:
        return shlex.join(self.argv)

    async def run(
        self, cwd: Path, env: Mapping[str, str], log: Path, holding: Sequence[int] = (), start: Path | None = None
    ) -> tuple[str | None, str]:
        """Run the check. Return what went wrong (None if it passed) and the end of its output."""
        argv = [project_program(self.argv[0], cwd, start or cwd), *self.argv[1:]]
        env = without(env, self.withheld)
        ended = await run_command(
            argv, cwd=cwd, env=env, stdin=None, stdout=log, stderr=log, timeout=self.timeout, holding=holding
        )
        return ended.problem, tail(log)

    async def run_on(self, merge: Merge, env: Mapping[str, str], log: Path, holding: Sequence[int] = ()) -> str:
        """Run the check on a trial merge, and return it as a proof. Raise `Unmergeable` if it fails."""
        repository = merge.repository
        cwd = repository.within(merge.folder, self.subfolder)
        start = repository.git.folder / (self.subfolder or repository.subfolder)
        holding = [merge.lock, *holding]
        if self.preparation and (problem := await self.preparation.apply(repository, merge.folder, env, log, holding)):
            raise Unmergeable("the setup failed on the merged tree", merge.files, problem)
        problem, output = await self.run(cwd, env, log, holding, start)
        if problem:
            raise Unmergeable(f"the check {problem} on the merged tree", merge.files, output)
        return self.proof(output, f" on the merged tree {merge.commit[:12]}")

    def proof(self, output: str, where: str = "") -> str:
        """Word a check that passed as the proof of a criterion."""
        last = clip(output.rpartition("\n")[2], 200)
        return f"The check passed{where}: {self}\n{last}".strip()


def changed_since(folder: Path, marker: Path, store: Path | str) -> bool:
    """Return whether anything in `folder` changed after the file `marker` was written. The plan does not count."""
    since = marker.stat().st_mtime_ns
    for top, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name not in (".git", ".taskwave", "__pycache__")]
        # A folder's own time shows that a file was removed from it.
        for path in (top, *(os.path.join(top, name) for name in files)):
            if not path.startswith(str(store)) and _last_change(path) > since:
                return True
    return False


def _last_change(path: str) -> int:
    try:
        found = os.lstat(path)
    except OSError:
        return 0
    return found.st_mtime_ns if os.name == "nt" else found.st_ctime_ns
