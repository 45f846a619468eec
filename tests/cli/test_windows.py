"""Windows has no shell that expands arguments, so click offers to. Ours must stay as typed."""

import os
import sys
from types import SimpleNamespace

import click.core

from taskwave.cli import main


def test_arguments_stay_as_typed(local, monkeypatch):
    (local.folder / "a.py").touch()
    monkeypatch.setenv("SOME_KEY", "secret")
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    for title in ("Read $SOME_KEY", "~"):
        monkeypatch.setattr(sys, "argv", ["taskwave", "add", title, "--file", "*.py"])
        main(standalone_mode=False)
    assert [(task["title"], task["files"]) for task in map(local.get, (1, 2))] == [
        ("Read $SOME_KEY", ["*.py"]),
        ("~", ["*.py"]),
    ]
