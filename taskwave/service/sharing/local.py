"""The store's side of a shared plan, as documents."""

from collections.abc import Sequence
from pathlib import Path

from taskwave.model.events import Entry
from taskwave.model.sharing import REDACT
from taskwave.model.task import Json, Task
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.sharing import rules
from taskwave.service.sharing.branch import files
from taskwave.service.sharing.branch.privacy import Privacy, replaced
from taskwave.store import entries, log, tasks
from taskwave.store.sharing import queries


class Own:
    """A task of this store, and the document that others get of it."""

    def __init__(self, task: Task, its_entries: Sequence[Entry], privacy: Privacy) -> None:
        self.task, self._entries, self._privacy = task, its_entries, privacy
        self._originals: dict[str, str] = {}
        self.document = privacy.public(files.task_document(task, its_entries), self._originals)

    def entries(self) -> list[tuple[Entry, Json]]:
        """Each entry, with its form in the document."""
        return [(entry, self._privacy.clean(files.entry_document(entry), {})) for entry in self._entries]

    def restored(self, document: Json) -> Json:
        """A merged document with this store's own paths and keys put back."""
        originals = self._originals
        return dict(replaced(document, lambda text: originals.get(text, text))) if originals else document


class Local:
    """Reads the store within one transaction. `clean` is that of the base: see `branch.history.Base`."""

    def __init__(self, plan: Snapshot, root: Path, clean: int) -> None:
        self._plan, self._privacy = plan, Privacy(root)
        self._clean = 0 if log.has_call(plan.db, REDACT, clean + 1) else clean

    def changed_tasks(self) -> list[int]:
        """The tasks that may differ from the base."""
        db = self._plan.db
        return queries.changed_tasks(db, self._clean) if self._clean else tasks.ids(db, "ORDER BY id")

    def changed_records(self) -> list[str]:
        """The shared records that may differ from the base."""
        return sorted(filter(rules.is_shared_record, queries.changed_records(self._plan.db, self._clean)))

    def tasks(self, ids: Sequence[int]) -> dict[int, Own]:
        """Those of these tasks that exist."""
        found = self._plan.existing(ids)
        notes = entries.of_tasks(self._plan.db, [task.id for task in found])
        return {task.id: Own(task, notes[task.id], self._privacy) for task in found}

    def record(self, name: str) -> Json | None:
        """A record as others get it."""
        body = entries.record(self._plan.db, name)
        return None if body is None else dict(self._privacy.clean(body, {}))
