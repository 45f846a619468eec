"""The workflow editor, in a real browser."""

import pytest
import yaml
from playwright.async_api import expect

from tests.board.support import MARKUP

pytestmark = pytest.mark.asyncio(loop_scope="session")

COMMENTED = """\
# Owned by the release team.
title: Ship 1.10 # not a number
parameters: [channel] # asked each time

steps:
  # Slow, so it goes first.
  - key: build
    title: 'Build {{ channel }}'
    estimate: 30 # measured

  - Test # all of it
  - title: Announce
    informed_by: [build]
    metadata: {version: 1.10, signed: no}
# The end.
"""


async def test_a_workflow_is_drawn_saved_reopened_and_started(site, tmp_path, axe):
    page, keys, card = site.page, site.page.keyboard, site.card
    dialog, fields = page.get_by_role("dialog"), page.locator(".inspector")

    async def press(name):
        await page.get_by_role("button", name=name, exact=True).click()

    await site.open()
    await page.get_by_role("tab", name="Workflows").click()
    await press("New workflow")
    await dialog.get_by_label("Name").fill("Report")
    await keys.press("Enter")
    await expect(dialog).to_have_count(0)
    await fields.get_by_label("Title").fill("Report on {{ topic }}")
    await expect(card("goal")).to_contain_text("which is no parameter")
    for name in ("topic", "urgent"):
        await press("Add parameter")
        await dialog.get_by_label("Name").fill(name)
        await keys.press("Enter")
    urgent = fields.get_by_role("group", name="Parameter urgent")
    await urgent.get_by_label("Type").select_option("boolean")
    await urgent.get_by_role("textbox", name="Default").fill("true")

    await card("1").click()
    await fields.get_by_label("Title").fill("Restore")
    await press("Branch")
    await keys.type("Rebuild")
    await card("1").click()
    await fields.get_by_label("Its steps run").select_option("any")
    await expect(card("1 join")).to_contain_text("When any one is done")
    # The same by keyboard: a step, and a branch beside it.
    await card("1").click()
    for key, title in (("c", "Write"), ("b", MARKUP)):
        await keys.press(key)
        await keys.insert_text(title)
        await keys.press("Enter")
    await fields.get_by_label("Assignee").fill("ada")
    await fields.get_by_label("Condition").fill("urgnt")
    await card("1.1").click()
    await fields.get_by_label("Estimate").fill("soon")
    await expect(page.locator(".card.is-failed .id")).to_have_text(["1.1", "2.2"])
    assert await site.serious_faults(axe) == []
    await press("Save and start")
    await site.said("It cannot start yet")
    await fields.get_by_label("Estimate").fill("")
    await card("2.2").click()
    await fields.get_by_label("Condition").fill("urgent")
    await expect(page.locator(".card.is-failed")).to_have_count(0)  # cards move when their mistakes go
    await site.drag(card("2.1").locator(".port"), card("2.2"))
    await site.drag(card("2.2").locator(".port"), card("2.1"))
    await expect(page.locator(".card.is-failed")).to_contain_text("step 2.1 -> step 2.2")
    await press("Undo")
    await press("Save")
    await site.said("Saved .taskwave/workflows/report.yaml.")
    last = {"title": MARKUP, "assignee": "ada", "when": "urgent", "depends_on": ["write"]}
    assert yaml.safe_load((tmp_path / ".taskwave/workflows/report.yaml").read_text()) == {
        "title": "Report on {{ topic }}",
        "parameters": {"topic": {"type": "text"}, "urgent": {"type": "boolean", "default": True}},
        "steps": [
            {"title": "Branches", "join": "any", "parallel": [{"title": "Restore"}, "Rebuild"]},
            {"title": "Branches", "parallel": [{"title": "Write", "key": "write"}, last]},
        ],
    }

    await page.reload()
    await expect(card("2.2").locator(".title")).to_have_text(MARKUP)
    await press("Start")
    await dialog.get_by_label("topic").fill("bees")
    await dialog.get_by_label("urgent").select_option("false")
    await press("Start report")
    await expect(page.locator("h1")).to_have_text("Report on bees")
    made = await site.task("tw-7")
    assert (made["title"], made["status"], made["assignee"]) == (MARKUP, "skipped", "ada")
    assert await page.evaluate("window.ran") is None


async def test_an_edit_keeps_the_comments_and_never_overwrites_a_changed_file(site, tmp_path):
    page, keys, fields = site.page, site.page.keyboard, site.page.locator(".inspector")
    file = tmp_path / ".taskwave/workflows/ship.yaml"
    file.parent.mkdir(parents=True)
    file.write_text(COMMENTED)
    await site.open(view="workflows", workflow="ship")

    await site.card("1").click()
    await fields.get_by_label("Estimate").fill("45")
    await keys.press("Control+s")
    await site.said("Saved")
    assert file.read_text() == COMMENTED.replace("30", "45")

    await site.card("2").click()
    await fields.get_by_label("Assignee").fill("null")
    await keys.press("Escape")
    await keys.press("Alt+ArrowDown")
    await site.card("1").click()
    await keys.press("Delete")
    file.write_text(theirs := file.read_text() + "summary: Theirs\n")
    await keys.press("Control+s")
    await page.get_by_role("option", name="Save mine under another name").click()
    await page.get_by_role("dialog").get_by_label("Name").fill("mine")
    await keys.press("Enter")
    await site.said("mine.yaml")
    mine = file.with_stem("mine").read_text()
    assert file.read_text() == theirs and "# all of it" in mine
    steps = [
        {"title": "Announce", "metadata": {"version": 1.1, "signed": False}},
        {"title": "Test", "assignee": "null"},
    ]
    assert yaml.safe_load(mine)["steps"] == steps

    await page.goto("about:blank")
    await site.open(view="workflows", workflow="bugfix", token=site.server.tokens.read_only)
    await site.card("3.2").click()
    await expect(fields).to_contain_text("regression")
    await expect(page.locator(".flow :is(input, textarea, select, .action, .port, .tool)")).to_have_count(0)
