"""Setting up the interpreter for one command. Most of a short command's time goes to loading modules."""

import atexit
import gc
import sys
from importlib import import_module

# These never call a model or serve HTTP. PostgreSQL's driver has its own TLS.
_NEED_NO_TLS = ("status", "next", "list", "show", "log", "prime")


def prepare(command: str | None) -> None:
    """Set up a process that runs only this command."""
    # Most objects are modules and tasks, which stay to the end. Searching them for garbage often would be a waste.
    gc.set_threshold(100_000)
    # Python also searches all objects several times as it exits. It skips frozen ones.
    atexit.register(gc.freeze)
    if command in _NEED_NO_TLS and "ssl" not in sys.modules:
        sys.modules["ssl"] = None  # type: ignore[assignment]
        try:
            import_module("asyncio")  # it does without TLS if importing `ssl` fails
        finally:
            del sys.modules["ssl"]
