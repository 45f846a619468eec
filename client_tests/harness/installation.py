"""Copies of the clients that belong to these tests alone. A client that is installed on the machine is never used."""

import json
import os
import subprocess
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
VARIABLE = "TASKWAVE_CLIENTS"
PINNED = json.loads((TESTS / "package.json").read_text())["dependencies"]


def ready_folder():
    """The folder whose node_modules has the pinned versions. They are installed if no folder is named."""
    named = os.environ.get(VARIABLE)
    folder = Path(named).resolve() if named else TESTS
    if not named and _wrong_versions(folder):
        install = ["npm", "install", "--no-package-lock", "--no-audit", "--no-fund"]
        subprocess.run(install, cwd=folder, check=True)
    if wrong := _wrong_versions(folder):
        sys.exit(f"{folder} lacks {', '.join(wrong)}. Install them there, or unset {VARIABLE}.")
    return folder


def _wrong_versions(folder):
    return [f"{name}@{version}" for name, version in PINNED.items() if _installed(folder, name) != version]


def _installed(folder, name):
    manifest = folder / "node_modules" / name / "package.json"
    return json.loads(manifest.read_text())["version"] if manifest.exists() else None
