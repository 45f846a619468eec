"""The guide in docs/sharing.md, as typed."""

import os
import shlex
import subprocess

from tests import manual
from tests.support import cli


def test_a_plan_goes_to_a_throwaway_clone_and_back(team, monkeypatch):
    laptop = team.clone("laptop")
    monkeypatch.chdir(laptop.folder)
    said, previous = {}, None
    for line in "".join(manual.fences("sharing", "sh")).splitlines():
        program, *words = shlex.split(line)
        if program == "cd":
            target, previous = previous if words == ["-"] else words[0], os.getcwd()
            monkeypatch.chdir(target)
        elif program == "taskwave":
            result = cli(*words)
            assert result.exit_code == 0, result.output
            said[line] = " ".join(result.output.split())
        else:
            subprocess.run(line, shell=True, check=True, capture_output=True)

    assert "The plan's text goes to origin" in said["taskwave share"]
    assert "Test the parser" in said["taskwave list"]
    assert "2 changes are not pushed to origin" in said["taskwave status"]
    assert said["taskwave pull --dry-run"] == "Would add from origin: tw-203 Would update from origin: tw-1"
    assert "The parser is in parser.py" in said["taskwave show tw-1"]
    assert laptop.statuses() == {
        "Write the parser": "done",
        "Test the parser": "ready",
        "Document the grammar": "ready",
    }
