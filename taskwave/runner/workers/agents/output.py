"""Following a client's output while it runs."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from taskwave.model.task import Json
from taskwave.runner.workers.agents.adapter import Adapter


class _Lines:
    """A file that grows."""

    def __init__(self, path: Path) -> None:
        self._path, self._offset = path, 0

    def new(self, *, last: bool) -> Iterator[str]:
        """Yield the lines that were added since the last call. A line with no end yet waits, unless this is `last`."""
        with suppress(OSError), self._path.open("rb") as file:
            file.seek(self._offset)
            for line in file:
                if not (last or line.endswith(b"\n")):
                    return
                self._offset += len(line)
                yield line.decode(errors="replace")


class Output:
    """Feeds an adapter with all that its client writes."""

    def __init__(self, adapter: Adapter, events: Path, errors: Path) -> None:
        self._adapter = adapter
        self._events, self._errors = _Lines(events), _Lines(errors)
        self._own_log: _Lines | None = None
        self.has_begun = False  # the client has printed an event

    def catch_up(self, *, last: bool = False) -> None:
        """Read what is new, and save the usage so far."""
        adapter, before = self._adapter, vars(self._adapter.usage).copy()
        # Standard error comes first, so that an answer of the same moment clears the error.
        for line in self._errors.new(last=last):
            if adapter.retry_notice and adapter.retry_notice in line and not last:
                adapter.failed(line.strip())
        has_news = _feed(adapter.read, self._events.new(last=last))
        self.has_begun |= has_news
        run_id = adapter.usage.run_id = str(adapter.usage.run_id or "") or None
        if run_id and not self._own_log and (has_news or last) and run_id.replace("-", "").isalnum():
            self._own_log = next(map(_Lines, adapter.own_logs(run_id)), None)
        if self._own_log:
            _feed(adapter.read_own_log, self._own_log.new(last=last))
        if vars(adapter.usage) != before:
            adapter.request.meter.save()


def _feed(read: Callable[[Json], None], lines: Iterator[str]) -> bool:
    """Pass on each line that is a JSON object. Return whether there was one."""
    found = False
    for line in lines:
        # Another version of a client may print a shape that we do not know. That must not end the run.
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            if isinstance(event := json.loads(line), dict):
                found = True
                read(event)
    return found
