"""What one clone remembers about sharing: where the plan goes, and which ids are its own.

It is kept in git's own folder. No commit can put a file there, so a repository cannot turn sharing on.
"""

import json
import os
import platform
import re
import sys
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.model.sharing import BRANCH
from taskwave.service.core import checkouts
from taskwave.service.core.locate import Location

_FETCHED = re.compile(rb"^\s*fetch\s*=\s*(\S+)", re.MULTILINE)


@dataclass
class State:
    """The content of a clone's state file. Losing it loses no work."""

    remote: str | None = None  # the name of a git remote. None after `share --stop`
    auto: bool = False
    plan: str | None = None  # the plan that the fields below belong to
    owner: str = ""  # a copied folder has another, and so does not use the same ids
    blocks: list[list[int]] = field(default_factory=list)  # the first and last id of each reserved block
    seed: str = ""  # chooses the high ids that follow those blocks
    next_free: int = 1  # the remote's first unreserved id, when last seen
    pushed: list[float] = field(default_factory=list)  # the number and time of the last change that the remote has
    tried_at: float = 0  # of the last pull or push
    problem: str | None = None  # why that one failed
    notices: list[str] = field(default_factory=list)  # warnings of background pulls that nobody has seen


class Clone:
    """The git repository around a project. `top` is the folder to run git in."""

    def __init__(self, location: Location, top: Path, git_folder: Path) -> None:
        self.location, self.top, self.git_folder = location, top, git_folder
        self.project = location.root.relative_to(top).as_posix()
        db = location.db
        store = db.relative_to(top).as_posix() if isinstance(db, Path) and db.is_relative_to(top) else str(db)
        self.key = f"{zlib.crc32(os.fsencode(store)):08x}"  # one repository can hold several stores
        self.folder = git_folder / "taskwave-sharing" / self.key
        self._file = self.folder / "state.json"

    def state(self) -> State | None:
        """The saved state, or None if there is none that can be read."""
        try:
            return State(**json.loads(self._file.read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def save(self, state: State) -> None:
        """Replace the state file, whole or not at all. The caller holds the clone's lock."""
        partial = self._file.with_suffix(".partial")
        try:
            with open(partial, "w", encoding="utf-8") as file:
                json.dump(asdict(state), file, indent=2)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._file)
        except OSError as error:
            raise self.unwritable(error) from error

    def unwritable(self, error: OSError) -> TaskwaveError:
        """The error for a failed write in this clone's folder."""
        cause = f"Cannot write in {self.folder}: {error.strerror}."
        return TaskwaveError("store_unavailable", cause, "Mend that and try again.")

    def owner(self) -> str:
        """A value that changes when the repository is copied, or started again from a container image."""
        # On other systems a laptop's name can change with the network that it is on.
        host = platform.node() if sys.platform == "linux" else ""
        with suppress(OSError):
            return f"{host}/{self.folder.stat().st_ino}"
        return host

    def may_have_branch(self) -> bool:
        """Whether git may have fetched the plan's branch from some remote. False is certain."""
        with suppress(OSError):
            if any((self.git_folder / "refs" / "remotes").glob(f"*/{BRANCH}")):
                return True
        with suppress(OSError):
            return f"/{BRANCH}\n".encode() in (self.git_folder / "packed-refs").read_bytes()
        return (self.git_folder / "reftable").is_dir()  # only git can read refs in that format

    def fetches_some_branches(self) -> bool:
        """Whether the clone was made with --depth or --single-branch, and so would lack the plan's branch."""
        with suppress(OSError):
            wanted = _FETCHED.findall((self.git_folder / "config").read_bytes())
            return bool(wanted) and not any(b"*" in branches or BRANCH.encode() in branches for branches in wanted)
        return False


def find(location: Location) -> Clone | None:
    """The clone that holds a project, or None if the project is in no git repository."""
    found = None if location.per_user else checkouts.repository_of(location.root)
    return Clone(location, *found) if found else None
