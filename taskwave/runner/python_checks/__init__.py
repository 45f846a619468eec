"""Finding Python code that a merge breaks although git reports no conflict.

Each tree is examined alone. A fault counts only if the merge has it and neither side does. This hides old faults,
and most false alarms of static analysis. No code is run.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from taskwave.runner.python_checks.findings import Finding, findings_in
from taskwave.runner.python_checks.names import Project
from taskwave.runner.python_checks.scopes import parse

Files = Mapping[str, str]  # a path, to the id of its content


@dataclass(frozen=True)
class Clash:
    """A fault that a merge introduced."""

    kind: str
    path: str
    line: int
    message: str
    other: str | None  # the file that holds, or held, the definition

    @property
    def files(self) -> list[str]:
        """The files that are involved."""
        return [self.path, self.other] if self.other else [self.path]

    def __str__(self) -> str:
        return f"{self.path}:{self.line}: {self.message}"


def find_clashes(
    merges: Sequence[tuple[Files, Sequence[Files]]], final: Files, read: Callable[[str], bytes]
) -> list[Clash]:
    """Return the faults that one of `merges` introduced and that are still in `final`.

    Each merge is its resulting tree and the trees of its parents. `read` returns a file's content by its id.
    """
    load = cache(lambda path, content: parse(path, read(content)))
    examine = cache(findings_in)
    outcome = Project(final, load)
    clashes = set()
    for files, side_files in merges:
        merged = outcome if files is final else Project(files, load)
        sides = [Project(side, load) for side in side_files]
        for path in files.keys() & final.keys():
            if all(side.get(path) == files[path] for side in side_files):
                continue
            found = examine(merged, path)
            before = [examine(side, old) for side in sides for old in _former_paths(path, side.files, files)]
            for key, finding in found.items():
                earlier = [findings[key] for findings in before if key in findings]
                if not _arose(finding, earlier):
                    continue
                now = finding if merged is outcome else examine(outcome, path).get(key)
                if now and (message := _arose(now, earlier)):
                    other = now.other or next((old.other for old in earlier if old.other), None)
                    clashes.add(Clash(key[0], path, now.line, message, other))
    return sorted(clashes, key=lambda clash: (clash.path, clash.line, clash.message))


def _former_paths(path: str, side: Files, merged: Files) -> list[str]:
    """List the paths that this file may have on one side. The other side may have renamed it."""
    return [path] if path in side else [old for old in side if old not in merged]


def _arose(finding: Finding, earlier: Sequence[Finding]) -> str | None:
    """Return the fault's message if it is new, given the findings at the same spot before the merge."""
    if any(old.fault for old in earlier):
        return None
    if finding.fault:
        return finding.fault if earlier or not finding.needs_precedent else None
    moved = [_moved(old, finding) for old in earlier]
    return moved[0] if moved and all(moved) else None


def _moved(old: Finding, new: Finding) -> str | None:
    """Describe a call that is still valid, but whose arguments now reach other parameters. A rename is harmless."""
    for was, now in zip(old.parameters[: old.passed], new.parameters, strict=False):
        if was != now and (was in new.parameters or now in old.parameters):
            return f"the signature of {new.subject} changed: the argument meant for {was} now goes to {now}"
    return None
