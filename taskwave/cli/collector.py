"""When Python's garbage collector runs. By default it would take a fifth of a short command's time."""

import atexit
import gc


def collect_rarely() -> None:
    """Set up a process that runs one command. Most of its objects are modules and tasks, which it keeps to the end."""
    gc.set_threshold(100_000)
    # Python searches all objects for garbage several times as it exits. It skips frozen ones.
    atexit.register(gc.freeze)
