import pytest

from taskwave.prompts.work import work


@pytest.mark.parametrize(
    ("fields", "method"),
    [
        ({}, "Act and observe"),
        ({"estimate": 20}, "Act and observe"),
        ({"estimate": 21}, "Plan, then execute"),
        ({"criteria": ["a", "b"], "files": ["c"]}, "Plan, then execute"),
        ({"estimate": 121}, "Work in short steps"),
        ({"description": "x" * 3100}, "Work in short steps"),
    ],
)
def test_the_method_fits_the_size_of_the_next_task(local, fields, method):
    local.add(task=fields)
    assert method in local.run(local.project.read(lambda plan: work(plan, None, "")))
