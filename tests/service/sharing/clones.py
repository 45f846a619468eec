"""Real clones of a bare repository on this machine, each with its own plan."""

import json
import os
import subprocess
from contextlib import ExitStack

import pytest

from taskwave import TaskwaveError
from taskwave.model.sharing import BRANCH
from taskwave.service.sharing import exchange
from taskwave.service.sharing.branch import files
from taskwave.service.sharing.local import Local
from tests.support import Desk

LONG_RUNS = int(os.environ.get("TASKWAVE_SHARING_SEEDS", 0))
IDENTITY = ("-c", "user.name=Test", "-c", "user.email=test@example.com")


def git(folder, *arguments, given=None):
    done = subprocess.run(["git", "-C", folder, *IDENTITY, *map(str, arguments)], input=given, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode().strip()


class Clone(Desk):
    """A clone's plan. All clones of a `Team` read one clock, which moves on with each call."""

    def __init__(self, team, folder, db=None):
        self.team = team
        super().__init__(folder, db)
        self.project._clock = lambda: team.now

    def run(self, coroutine):
        self.team.now += 1
        return super().run(coroutine)

    def share(self, *remote, **options):
        return self.run(exchange.share(self.project, *remote, **options))

    def pull(self, **options):
        return self.run(exchange.pull(self.project, **options))

    def push(self):
        return self.run(exchange.push(self.project))

    def new(self, title="A task", **fields):
        return self.create_tasks(tasks=[{"title": title, **fields}])["ids"][0]

    def notes(self, task):
        return "\n".join(note["text"] for note in self.get(task).get("notes", ()))

    def change(self):
        return self.run(self.project.store.read(lambda db: db.rows("SELECT change FROM taskwave")[0][0]))

    def documents(self):
        """Everything that is shared, by task id."""

        def read(plan):
            local = Local(plan, self.folder, 0)
            return {task_id: own.document for task_id, own in local.tasks(local.changed_tasks()).items()}

        return self.run(self.project.read(read))

    def fails(self, code, action, **options):
        """The message of a pull, push or share that must fail and change nothing."""
        before = self.change()
        with pytest.raises(TaskwaveError) as caught:
            action(**options)
        assert (caught.value.code, self.change()) == (code, before), caught.value.message
        return caught.value.message


class Team(ExitStack):
    """A bare repository. When the team ends, `verify` must pass in each of its clones."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.remote, self.now = folder, folder / "remote.git", 1_800_000_000.0
        git(folder, "init", "--quiet", "--bare", "--template=", self.remote)

    def clone(self, name, db=None):
        git(self.folder, "clone", "--quiet", "--template=", self.remote, name)
        return self.enter_context(Clone(self, self.folder / name, db))

    def head(self):
        return git(self.remote, "rev-parse", BRANCH)

    def set_head(self, commit):
        git(self.remote, "update-ref", f"refs/heads/{BRANCH}", commit)

    def file(self, path):
        return json.loads(git(self.remote, "show", f"{BRANCH}:{path}"))

    def task_file(self, task):
        return self.file(files.task_path(int(task[3:])))

    def commit(self, changes):
        """Change files on the branch as someone could by hand. A value is a document, bytes, or None to delete."""
        stream = f"commit refs/heads/{BRANCH}\ncommitter T <t@example.com> 1 +0000\ndata 0\n".encode()
        stream += f"from refs/heads/{BRANCH}^0\n".encode()
        for path, content in changes.items():
            data = files.encode(content) if isinstance(content, dict) else content
            if data is None:
                stream += f"D {path}\n".encode()
            else:
                stream += f"M 100644 inline {path}\ndata {len(data)}\n".encode() + data + b"\n"
        git(self.remote, "fast-import", "--quiet", given=stream)
