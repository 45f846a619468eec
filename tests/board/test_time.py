"""Dates on the timeline, and sprints on the board."""

from unittest.mock import Mock

import pytest
from playwright.async_api import expect

from taskwave.model.dates import moments
from taskwave.service.dates import outlook
from tests.board.support import MARKUP, read


def test_the_timeline_places_days_and_deadlines_in_working_time(tw):
    tw.configure(timezone="Europe/Oslo", hours_per_day=8, work_days=5)
    tw.now = moments.start("2027-03-26T15:00", "Europe/Oslo")  # a Friday, before the clocks change
    tw.add(
        goal={"due": "2027-03-30"},
        a={"parent": "goal", "estimate": 180, "due": "2027-03-26"},
        b={"parent": "goal", "estimate": 480, "depends_on": ["a"], "due": "2028-01-01"},
    )
    found = read(tw, view="timeline", goal="1")["timeline"]
    assert (found["today"], found["minutes"], found["extent"]) == ("2027-03-26", 660, 1080)
    assert found["days"] == [{"day": "2027-03-29", "minutes": 120}, {"day": "2027-03-30", "minutes": 600}]
    marks = [(mark["task"]["title"], mark["minutes"], "missed" in mark) for mark in found["deadlines"]]
    assert marks == [("a", 120, True), ("goal", 1080, False)]
    assert found["goal_deadline"] == found["deadlines"][1]
    assert "spread" not in found["outlook"] and "Too little history" in found["outlook"]["basis"]


def test_the_timeline_has_the_spread_of_the_schedule(local, monkeypatch):
    local.add(**{f"t{n}": {"estimate": 10} for n in range(14)})
    for n in range(11):
        brief = local.claim_task()
        local.now += 60 * (10 + 3 * n)
        local.finish_task(id=brief["task"]["id"], token=brief["token"])
    found, forecast = read(local, view="timeline", workers="1")["timeline"], local.schedule_tasks(workers=1)["forecast"]
    assert (found["outlook"]["p85"], found["outlook"]["finish"]) == (forecast["p85"], forecast["finish"])
    assert found["extent"] == found["outlook"]["spread"][-1]["minutes"] > found["minutes"]

    # It is simulated again only for another plan, team, goal or minute.
    simulate = Mock(wraps=outlook.simulate)
    monkeypatch.setattr(outlook, "simulate", simulate)
    assert read(local, view="timeline", workers="1", filter="status=ready")["timeline"] == found
    assert simulate.call_count == 0
    assert read(local, view="timeline", workers="3")["timeline"]["minutes"] == 10
    assert read(local, view="timeline", workers="1", goal="14")["timeline"]["minutes"] == 10
    local.update_task(id=14, estimate=40)
    assert read(local, view="timeline", workers="1")["timeline"]["minutes"] == 60
    local.now += 60
    read(local, view="timeline", workers="1")
    assert simulate.call_count == 4


def test_the_sprint_filter_passes_a_sprints_tasks_and_their_steps(tw):
    def titles(chosen):
        groups = read(tw, view="list", filter=chosen)["list"].get("groups", ())
        return sorted(card["title"] for group in groups for card in group["cards"])

    def offered():
        return {each["name"]: [value["value"] for value in each["values"]] for each in read(tw, "choices")["filters"]}

    tw.add(story={"points": 3}, step={"parent": "story"}, done={"points": 2}, later={}, other={})
    assert "sprint" not in offered() and read(tw, view="sprint")["sprint"] == {}
    tw.manage_sprints(action="create", goal="One", tasks=[1, 3])
    tw.manage_sprints(action="start")
    tw.update_task(id=5, points=1)
    edit, *others = read(tw, view="activity")["activity"]["changes"][:3]
    assert edit["did"][0]["fields"] == ["points"]
    assert [each["records"] for each in others] == [
        [{"what": what, "text": "sprint s1: One"}] for what in ("started", "created")
    ]
    tw.manage_sprints(action="create", goal="Two", tasks=[4])
    assert titles("sprint=current") == ["done", "step", "story"]
    tw.finish_task(id=3)
    tw.manage_sprints(action="complete")
    assert offered()["sprint"] == ["current", "s2", "s1", ""]
    assert titles("sprint=s1") == ["done", "step", "story"]
    assert titles("sprint=s2") == titles("sprint=current") == ["later", "step", "story"]
    assert titles("sprint=") == ["other"]
    page = read(tw, view="sprint", filter="sprint=s1")["sprint"]
    assert page["burndown"] == tw.manage_sprints(action="burndown", id="s1")["burndown"]
    assert [(each["id"], each["done"]) for each in page["past"]] == [("s1", 2)]


@pytest.mark.asyncio(loop_scope="session")
async def test_a_sprint_appears_with_its_burndown_and_velocity(site):
    page = site.page
    await site.call(
        "create_tasks", tasks=[{"title": "a", "points": 3}, {"title": "b", "points": 5, "due": "2020-01-31"}]
    )
    await page.set_viewport_size({"width": 360, "height": 740})
    await site.open(view="timeline")
    await expect(page.locator(".days .today")).to_contain_text("Today")
    await expect(site.card("tw-2").locator(".due-mark.missed")).to_be_visible()
    assert await page.get_by_role("tab", name="Sprint").count() == 0

    await site.call("manage_sprints", action="create", goal=MARKUP, tasks=[1, 2])
    await site.call("manage_sprints", action="start")
    await site.call("finish_task", id=1)
    await page.get_by_role("tab", name="Sprint").click()
    await expect(page.get_by_role("img", name="5 points remain")).to_be_visible()
    await site.card("tw-2").get_by_role("button").click()
    await expect(page.get_by_role("region", name="Fields")).to_contain_text("Sprints1")
    await page.keyboard.press("Escape")
    await site.call("manage_sprints", action="complete", note=MARKUP)
    await expect(page.locator(".sprint-due")).to_contain_text("use taskwave sprint")
    await site.call("manage_sprints", action="create", goal="Next")
    await expect(page.locator(".sprint h2")).to_have_text("Next")
    await expect(page.get_by_role("img", name="s1: 3 points done, of 8 committed")).to_be_visible()
    await expect(page.get_by_role("combobox", name="Sprint")).to_have_value("s2")

    await page.get_by_role("combobox", name="Sprint").select_option("s1")
    await expect(page.locator(".sprint h2")).to_have_text(MARKUP)
    assert "sprint=s1" in page.url and await page.locator("body script, body img").count() == 0
    for part in (".view", ".tabs"):
        assert await page.locator(part).evaluate("(part) => part.scrollWidth - part.clientWidth") == 0, part
