"""`taskwave sprint`."""

from click.testing import CliRunner

from taskwave.cli import main


def test_a_sprint_from_the_command_line(tmp_path):
    def run(*words, code=0):
        result = CliRunner().invoke(main, [*words, "--project", str(tmp_path)])
        assert result.exit_code == code, result.output
        return " ".join(result.output.split())

    assert "taskwave sprint create GOAL" in run("sprint")
    run("add", "Login", "--estimate", "60")
    run("add", "Logout", "--estimate", "30")
    run("sprint", "create", "Ship [bold]it")
    assert "Give --capacity" in run("sprint", "propose", code=1)
    assert "60 of 70 minutes" in run("sprint", "propose", "--capacity", "70", "--accept")
    assert "keep to its tasks" in run("sprint", "start", "--hold")
    assert "Only the sprint s1" in run("plan")
    run("done", "1")
    status = run("status")
    assert "Ship [bold]it" in status and "The review is due: taskwave sprint review." in status
    assert "keep to its tasks" not in run("sprint", "update", "--no-hold")
    run("sprint", "add", "2")
    assert "30 (30 added so far)" in run("sprint", "burndown")
    assert "carried over" in run("sprint", "complete")
    assert "Velocity: 60 minutes a sprint" in run("sprint", "velocity")
