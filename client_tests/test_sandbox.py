"""The command line works inside Codex's sandbox, which has no network and may write only in the project."""

import pytest

from client_tests.harness.protocols import Text


@pytest.mark.parametrize("client", ["codex"], indirect=True)
def test_the_model_works_a_task_from_its_shell(client, workspace, model):
    def script(request):
        request = yield client.shell(request, "touch ~/outside; taskwave add Sweep && taskwave done tw-1")
        yield Text(request.last_result)

    client.trust()
    model.follow(script)
    client.chat("Sweep.", "--sandbox", "workspace-write")
    assert not (workspace.home / "outside").exists(), "the sandbox was off"
    assert workspace.call("get_overview")["state"] == "done", model.requests[-1].last_result


@pytest.mark.parametrize("client", ["codex"], indirect=True)
def test_each_kind_of_command_works_or_says_why_not(client, workspace):
    def sandboxed(line, mode="workspace-write", check=True):
        sandbox = ("codex", "sandbox", "-c", f'sandbox_mode="{mode}"', "--")
        return workspace.run(*sandbox, "taskwave", *line.split(), check=check)

    (workspace.project / "tasks.md").write_text("- [ ] Paint\n")
    assert "next write from outside" in sandboxed("import tasks.md").stderr
    assert "backup" not in sandboxed("add Sweep").stderr
    assert "Paint" in sandboxed("prime", mode="read-only").stdout
    for line in ("board --no-open", "run --worktrees -- true"):  # They need the network, or to write in .git.
        assert "run the command outside it" in sandboxed(line, check=False).stderr
    sandboxed("run -- true")
    assert "Server    listed" in sandboxed("doctor", check=False).stdout
    assert workspace.call("get_overview")["state"] == "done"
