"""The calls and commands of docs/tutorial.md, made in order, give the output that the page shows."""

import json
import re
import shlex
import time

from taskwave import TaskwaveError
from tests.support import ROOT, Desk, cli

SHOWN_FOLDER = "/home/you/my-project"
TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")


def comparable(text, folder):
    """The text without what differs between runs: the times and the project's folder."""
    return TIME.sub("TIME", text.replace(str(folder), SHOWN_FOLDER)).strip()


def reply_to(call, folder):
    """Make a call on a newly opened plan, as a new chat would. A refusal gives its code and message."""
    tool, arguments = call.split(" ", 1)
    with Desk(folder) as desk:
        desk.now = time.time()  # The commands use the real clock.
        try:
            return getattr(desk, tool)(**json.loads(arguments))
        except TaskwaveError as error:
            return {"error": {"code": error.code, "message": error.message}}


def test_the_tutorial_shows_what_really_happens(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    blocks = iter(re.findall(r"^```(\w*)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL))
    for language, text in blocks:
        if language == "call":
            _, shown = next(blocks)
            actual = json.dumps(reply_to(text, tmp_path))
            assert json.loads(comparable(actual, tmp_path)) == json.loads(comparable(shown, tmp_path)), text
        else:
            assert language == "console"
            command, shown = text.split("\n", 1)
            done = cli(*shlex.split(command.removeprefix("$ taskwave ")))
            assert (done.exit_code, comparable(done.output, tmp_path)) == (0, comparable(shown, tmp_path)), command
    assert reply_to("get_overview {}", tmp_path)["state"] == "done"
