"""Sprints in a plan that is shared through git."""

from taskwave.service.sharing.branch import files
from tests.service.sharing.conftest import team

__all__ = ["team"]  # a fixture


def test_two_clones_each_make_a_sprint_and_agree_on_the_figures(team):
    ada = team.clone("ada")
    first, second, third = (ada.new(title, points=2) for title in "abc")
    ada.manage_sprints(action="create", goal="One", tasks=[first])
    ada.manage_sprints(action="start")
    ada.share()
    bo = team.clone("bo")
    for clone, task in ((ada, second), (bo, third)):
        clone.manage_sprints(action="add", tasks=[task])
        clone.manage_sprints(action="create", goal="Next")
    bo.finish_task(id=third)
    bo.push()
    ada.push()
    ada.manage_sprints(action="complete")
    ada.push()
    team.now += 86_400
    bo.pull()

    listed = ada.manage_sprints(action="list")
    assert listed == bo.manage_sprints(action="list")
    assert len(listed["sprints"]) == 3
    assert [listed["sprints"][-1][name] for name in ("committed", "added", "done")] == [2, 4, 2]
    assert "Give the whole id" in ada.refused("invalid_input", "manage_sprints", id="s2").message

    path = files.record_path("sprint/s1")
    team.commit({path: team.file(path) | {"end": "soon"}})
    assert path in bo.fails("invalid_input", bo.pull)
