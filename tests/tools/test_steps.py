"""Advice reaches a front end with its steps, so that the front end can word them for its own reader."""

import pytest

from taskwave.model.advice import Hint, steps


def named(text):
    return [step.topic if isinstance(step, Hint) else step.tool for step in steps(text)]


@pytest.mark.parametrize(
    ("code", "tool", "arguments", "expected"),
    [
        ("not_found", "claim_task", {"id": 99}, ["list_ids"]),
        ("not_ready", "claim_task", {"id": 2}, ["claim_task"]),
        ("criteria_unmet", "finish_task", {"id": 1}, ["proof"]),
        (
            "invalid_transition",
            "update_task",
            {"id": 1, "action": "retry"},
            ["claim_task", "finish_task", "update_task"],
        ),
        ("invalid_input", "update_task", {"id": 1, "result": "x"}, ["finish_task"]),
        ("invalid_input", "undo", {}, ["get_overview"]),
    ],
)
def test_an_error_keeps_its_steps_in_the_remedy(local, code, tool, arguments, expected):
    local.add(first={"criteria": ["It works"]}, second={"depends_on": ["first"]})
    error = local.refused(code, tool, **arguments)
    assert named(error.remedy) == named(error.message) == expected
    assert named(error.cause) == []


def test_steps_survive_among_several_bad_arguments(local):
    error = local.refused("invalid_input", "update_task", id="login", action="begin")
    assert named(error.message) == ["find_id", "claim_task", "finish_task"]


def test_a_stagnant_task_gets_its_step_back_from_the_store(local):
    local.add(flaky={}, after={"depends_on": ["flaky"]})
    local.finish_task(id=1, outcome="failed", result="Timeout")
    local.act(1, "retry")
    local.finish_task(id=1, outcome="failed", result="Timeout")
    (cause,) = local.get_overview()["stuck"]
    assert steps(cause["fix"])[0].arguments == {"id": "tw-1", "action": "retry"}
    assert cause["advice"].startswith("Failed the same way twice.")
    assert named(cause["advice"]) == named(local.get(1)["stagnant"]) == ["decompose_task"]
