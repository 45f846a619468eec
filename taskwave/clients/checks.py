"""What may be wrong with a client that is set up. Nothing is run: a project's files may be a stranger's."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from taskwave.clients import claude_wait, entries, hooks
from taskwave.clients.target import Target
from taskwave.model.task import Json

# Gemini CLI keeps variables with such names from its servers.
_SECRET = re.compile("KEY|TOKEN|SECRET|PASSW|AUTH|CRED|PRIVATE|CERT", re.IGNORECASE)


def problem(target: Target, entry: Json, folder: Path) -> str | None:
    """Say if the entry or a hook names a program or a project that is not there. `folder` is the open folder."""
    commands = {str(target.path): entries.words_of(entry)}
    commands |= {f"The {kind} hook of {target.client.title}": words for kind, words in hooks.installed(target).items()}
    for owner, words in commands.items():
        if lost := _missing(words, folder):
            # A per-user entry does not tell us which project it should point to, so the user must name one.
            choice = " --project FOLDER" if not target.project and lost != words[0] else ""
            return f"{owner} names {lost}, which is not there. Run: {target.setup_command}{choice}"
    return None


def _missing(words: list[str], folder: Path) -> str | None:
    """Return the command's program or project folder if it does not exist. Paths with variables are not checked."""
    if words and "$" not in words[0] and not (shutil.which(words[0]) or shutil.which(folder / words[0])):
        return words[0]
    project = entries.flags_in(words).get("--project")
    if isinstance(project, str) and "$" not in project and not os.path.isdir(folder / os.path.expanduser(project)):
        return project
    return None


def warnings(target: Target, entry: Json, folder: Path, variables: Sequence[str]) -> Iterator[str]:
    """What keeps the client from using the plan fully. `variables` are set here, and the server needs them."""
    if entries.is_remote(entry):
        return
    title = target.client.title
    if target.client.waits.keys() - entry.keys() or claude_wait.is_missing(target):
        yield f"{title} may start a chat before the server is ready. Run: {target.setup_command}"
    if not _is_trusted(target, folder):
        yield f"{title} ignores Taskwave until you trust this folder. Start it here, and agree when it asks."
    if target.name == "codex" and hooks.installed(target) and not _has_approved_hooks(target):
        yield "Codex runs no hook until you approve it. Start Codex, and open /hooks."
    if withheld := _withheld(target, entry, variables):
        yield _how_to_pass(target, withheld)


def _is_trusted(target: Target, folder: Path) -> bool:
    """False only where the client's own record shows that it was never told to trust the folder or one above it."""
    own = target.client.user_file()
    around = [str(each) for each in (folder, *folder.parents)]
    if target.name == "codex" and target.project:
        settings = target.files.settings(own)
        is_worktree = (folder / ".git").is_file()  # It is trusted along with its main checkout.
        return is_worktree or any(settings.get("projects", each, "trust_level") == "trusted" for each in around)
    if target.name == "gemini" and target.files.settings(own).get("security", "folderTrust", "enabled") is not False:
        levels = target.files.settings(own.with_name("trustedFolders.json")).table() or {}
        parents = [str(Path(name).parent) for name, level in levels.items() if level == "TRUST_PARENT"]
        return any(levels.get(each) == "TRUST_FOLDER" or each in parents for each in around)
    return True


def _has_approved_hooks(target: Target) -> bool:
    approved = target.files.settings(target.client.user_file()).table("hooks", "state") or {}
    return any(str(path) in key for path in hooks.files(target) for key in approved)


def _withheld(target: Target, entry: Json, variables: Sequence[str]) -> list[str]:
    passes_on = target.client.passes_on
    named = {str(name) for key in ("env", "env_vars") if isinstance(entry.get(key), dict | list) for name in entry[key]}
    if "--db" in entries.flags_of(entry):
        named.add("TASKWAVE_DB")
    if passes_on == "all":
        return []
    return [name for name in variables if name not in named and (passes_on != "no_secrets" or _SECRET.search(name))]


def _how_to_pass(target: Target, names: list[str]) -> str:
    if target.name == "codex":
        fix = "env_vars = [" + ", ".join(f'"{name}"' for name in names) + "]"
    elif target.name == "gemini":
        fix = '"env": {' + ", ".join(f'"{name}": "${name}"' for name in names) + "}"
    else:
        fix = 'an "env" with the values'
    verb = "will not" if target.client.passes_on else "may not"
    cause = f"{target.client.title} {verb} pass {', '.join(names)} on to the server."
    return f"{cause} In {target.path}, add this to the taskwave entry: {fix}"
