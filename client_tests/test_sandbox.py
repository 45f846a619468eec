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
