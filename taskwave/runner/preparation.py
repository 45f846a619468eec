"""Making a new worktree fit to work in: copying files that git does not carry, and running the user's setup."""

import glob
import os
import shlex
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import anyio
from anyio.to_thread import run_sync

from taskwave.model.errors import TaskwaveError
from taskwave.runner.git import prepared
from taskwave.runner.git.client import Git
from taskwave.runner.git.worktrees import Repository
from taskwave.runner.paths import unlinked
from taskwave.runner.process import project_program, run_command, tail, without


@dataclass(frozen=True)
class Preparation:
    """What `--setup` and `--copy` ask for. It applies to the worktrees of tasks, and to the one where checks run."""

    setup: Sequence[str] = ()
    copy: Sequence[str] = ()  # globs
    subfolder: str = "."  # where in the repository the run was started
    timeout: float | None = None
    withheld: Sequence[str] = ()  # variables that `setup` does not get, because it may run code that a model wrote

    def verify(self, repository: Repository) -> list[str]:
        """Raise `invalid_input` for a glob that leads out of the repository. Return notices for the user."""
        top = repository.git.folder
        for pattern in self.copy:
            if not (pattern and Path(os.path.normpath(top / self.subfolder / pattern)).is_relative_to(top)):
                raise TaskwaveError(
                    "invalid_input",
                    f"--copy {pattern!r} names nothing inside {top}.",
                    "Give a glob such as .env. For a file from elsewhere, use --setup.",
                )
        unmatched = [pattern for pattern in self.copy if not self._sources(repository, [pattern])]
        return [f"--copy {pattern} matches no file that git leaves out." for pattern in unmatched]

    def _sources(self, repository: Repository, patterns: Sequence[str]) -> list[str]:
        """List the files of the user's checkout that match and are not tracked, as paths from its top."""
        top, found = repository.git.folder, set()
        for pattern in patterns:
            for name in glob.iglob(pattern, root_dir=top / self.subfolder, recursive=True, include_hidden=True):
                match = Path(os.path.normpath(top / self.subfolder / name))
                if match.is_relative_to(top) and not _is_private(match.relative_to(top)):
                    inside = match.rglob("*") if match.is_dir() else [match]
                    found |= {path.relative_to(top) for path in inside if path.is_file()}
        names = {path.as_posix() for path in found if not _is_private(path)}
        return sorted(names.difference(repository.git.names("ls-files", "--recurse-submodules")))

    async def apply(
        self, repository: Repository, folder: Path, env: Mapping[str, str], log: Path, holding: Sequence[int]
    ) -> str | None:
        """Prepare the worktree at `folder`, unless that is done already. Return what went wrong, or None."""
        git, state = Git(folder), prepared.load(folder)
        await run_sync(self._copy, repository, folder, state)
        is_whole = all(os.path.lexists(folder / name) for name in state.made)
        if not self.setup or (state.setup == list(self.setup) and is_whole):
            return None
        before = await run_sync(prepared.uncommitted, git)
        cwd, succeeded = repository.within(folder, Path(self.subfolder)), False
        argv = [project_program(self.setup[0], cwd, repository.git.folder / self.subfolder), *self.setup[1:]]
        env = without(env, self.withheld)
        # If a worker changed one of these since an earlier setup, it is work, and must stay so.
        untouched = set(await run_sync(state.untouched, folder))
        try:
            ended = await run_command(
                argv, cwd=cwd, env=env, stdin=None, stdout=log, stderr=log, timeout=self.timeout, holding=holding
            )
            succeeded = not ended.problem
        finally:
            # A setup that fails or is stopped leaves files too.
            state.setup = list(self.setup) if succeeded else None
            with anyio.CancelScope(shield=True):
                await run_sync(_note_what_was_made, git, state, before - untouched)
        return None if succeeded else f"{shlex.join(self.setup)} {ended.problem}. {tail(log)}".strip()

    def _copy(self, repository: Repository, folder: Path, state: prepared.Prepared) -> None:
        names = self._sources(repository, self.copy) if self.copy else []
        stale = set(state.untouched(folder)) & state.copied.keys() if names else set()
        if not (names := [name for name in names if name in stale or not os.path.lexists(folder / name)]):
            return
        # Listed before they are there, so that a kill cannot leave one to be committed.
        state.copied |= dict.fromkeys(names, "")
        prepared.store(folder, state)
        for name in names:
            target = unlinked(folder, *name.split("/"))
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            shutil.copy2(repository.git.folder / name, target)
            state.copied[name] = prepared.fingerprint(target)
        state.contents = sorted({*state.contents, *prepared.private_contents(Git(folder), names)})
        prepared.store(folder, state)


def _is_private(path: Path) -> bool:
    return not {".git", ".taskwave"}.isdisjoint(path.parts)


def _note_what_was_made(git: Git, state: prepared.Prepared, not_ours: set[str]) -> None:
    made = prepared.uncommitted(git) - not_ours - state.copied.keys()
    state.made = {name: prepared.fingerprint(git.folder / name) for name in made}
    prepared.store(git.folder, state)
