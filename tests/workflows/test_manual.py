"""The examples in docs/workflows.md do what the page says."""

import shlex

import pytest

from taskwave import TaskwaveError
from taskwave.workflows.reading import read
from tests.manual import fences, rows
from tests.support import cli
from tests.workflows.test_start import start, waves

# A new example must be named here, and so be given a test.
ARTICLE, KEYS, REPORT, FAULTY = fences("workflows", "yaml")


@pytest.mark.parametrize(
    ("source", "parameters", "order"),
    [
        (ARTICLE, {"topic": "tea"}, [["Write about tea"], ["Proofread"], ["Publish"]]),
        (ARTICLE, {"topic": "tea", "words": 2001}, [["Write about tea"], ["Ask legal", "Proofread"], ["Publish"]]),
        (KEYS, {"service": "mail"}, [["Issue new keys"], ["Deploy them"], ["Revoke the old keys"]]),
        (REPORT, {}, [["Export the logs", "Restore last night's backup"], ["Run the report"]]),
    ],
    ids=["article", "long article", "keys", "report"],
)
def test_an_example_runs_to_its_goal(local, source, parameters, order):
    reply = start(local, source, **parameters)
    assert "warnings" not in reply
    assert waves(local, reply["goal"]) == order
    assert local.get(reply["goal"])["status"] == "done"


def test_the_faulty_example_gives_the_message_shown():
    with pytest.raises(TaskwaveError) as caught:
        read(FAULTY)
    assert [f"{caught.value.message}\n"] == fences("workflows", "text")


def test_the_commands_work_in_order():
    for line in "".join(fences("workflows", "sh")).splitlines():
        assert cli(*shlex.split(line)[1:]).exit_code == 0, line


def test_the_shipped_workflows_take_the_parameters_listed(local):
    listed = {name: needs + takes for (name,), needs, takes, _ in rows("workflows", "name")}
    shipped = local.start_workflow()["workflows"]
    assert listed == {each["name"]: [parameter["name"] for parameter in each["parameters"]] for each in shipped}
