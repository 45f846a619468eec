"""opencode has plugins in place of hooks. Ours adds the output of `taskwave prime` to the system prompt."""

import json
import re

from taskwave.clients.files import TextFile
from taskwave.clients.target import Target

_HEADER = "// Written by `taskwave setup opencode`, which also replaces or removes this file.\n"
_BODY = """
// A chat keeps its text until it is compacted. A text that changed on each request would defeat prompt caching.
const texts = new Map();

function prime(cwd) {
  return new Promise((resolve) => {
    execFile(COMMAND[0], COMMAND.slice(1), { cwd, timeout: 60000 }, (error, output) => resolve(error ? "" : output));
  });
}

export const Taskwave = async ({ directory }) => ({
  "experimental.chat.system.transform": async ({ sessionID }, { system }) => {
    if (!texts.has(sessionID)) texts.set(sessionID, prime(directory));
    const text = (await texts.get(sessionID)).trim();
    if (text) system.push(text);
  },
  "experimental.session.compacting": async ({ sessionID }) => {
    texts.delete(sessionID);
  },
});
"""


def command_in(target: Target) -> list[str] | None:
    """The command that the installed plugin runs, or None if there is no plugin."""
    file = _file(target)
    if not (found := re.search(r"^const COMMAND = (\[.*?\]);$", file.text, re.MULTILINE | re.DOTALL)):
        return None
    with file.faults():
        return [str(word) for word in json.loads(re.sub(r",\s*\]$", "]", found[1]))]


def write(target: Target, command: list[str] | None) -> None:
    """Write the plugin so that it runs `command`, or with None remove it. Someone else's file is never touched."""
    file = _file(target)
    if file.text and not file.text.startswith(_HEADER):
        if command:
            with file.faults():
                raise ValueError("it is not the plugin that Taskwave writes, so rename it or add --no-hooks")
    elif command:
        imports = 'import { execFile } from "node:child_process";\n'
        file.text = f"{_HEADER}{imports}\nconst COMMAND = {json.dumps(command)};\n{_BODY}"
    else:
        file.text = ""
        file.record.made = True  # Its header says so, even where there is no record.


def _file(target: Target) -> TextFile:
    folder = target.project / ".opencode" if target.project else target.path.parent
    return target.files.text(folder / "plugins" / "taskwave.js")
