"""Taskwave: a plan that outlives the chat.

The names in `__all__` are the public Python API. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from taskwave.api import Taskwave, open
    from taskwave.model.errors import TaskwaveError
    from taskwave.runner import run_goal

__version__ = "0.1.0"
__all__ = ["Taskwave", "TaskwaveError", "open", "run_goal"]

# Imported on first use, so that a command loads only what it needs.
_HOMES = {"Taskwave": "api", "open": "api", "TaskwaveError": "model.errors", "run_goal": "runner"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'taskwave' has no attribute {name!r}")
    return getattr(import_module(f"taskwave.{_HOMES[name]}"), name)
