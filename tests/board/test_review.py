"""Reviewing a runner's work on the board, with real git, a real runner and a real browser."""

import asyncio
import sys

import pytest
from playwright.async_api import expect

from tests.board.support import MARKUP
from tests.runner.support import awaiting, git, make_repository

pytestmark = [pytest.mark.asyncio(loop_scope="session"), pytest.mark.skipif(sys.platform == "win32", reason="uses sh")]

START = {"greet.py": 'def greet(name):\n    return "hi" + name\n'}
# The first attempt misspells. A later one mends that only if its brief has the comment on that line.
WORKER = """
if grep -q 'greet.py:2.*Spell it right' "$TASKWAVE_BRIEF"; then word=hello; else word=helo; fi
printf 'def greet(name):\\n    return "%s" + name\\n' $word > greet.py
"""
CHECK = ("--check", "test -s greet.py")


async def tab_to(page, target, key="Tab"):
    await target.wait_for()
    for _ in range(30):
        if await target.evaluate("element => element === document.activeElement"):
            return
        await page.keyboard.press(key)
    pytest.fail(f"{key} does not reach {target}")


async def assert_merged(site, checkout, run_plan):
    assert '"hi"' in git(checkout, "show", "taskwave/integration:greet.py")
    await run_plan(WORKER, *CHECK)
    assert '"hello"' in git(checkout, "show", "taskwave/integration:greet.py")
    await expect(site.page.locator(".top .pill")).to_have_text("All done")


async def test_a_goal_is_planned_run_rejected_and_approved_by_mouse(site, tmp_path, run_plan):
    checkout, page = make_repository(tmp_path, START), site.page
    dialog = page.get_by_role("dialog")
    await site.open(agent="grace")
    await page.get_by_role("button", name="Write the first task").click()
    await dialog.get_by_label("Title").fill("Be polite")
    await dialog.get_by_role("button", name="Create task").click()
    await site.card("tw-1").click()
    await site.button("Add a step").click()
    await dialog.get_by_label("Title").fill("Greet people")
    await dialog.get_by_label("Criteria").fill("It greets")
    await dialog.get_by_role("button", name="Needs review").click()
    await dialog.get_by_role("button", name="Create task").click()
    await site.said("Created tw-2")

    await run_plan(WORKER, *CHECK)
    await expect(page).to_have_title(f"(1) {tmp_path.name} · Taskwave")
    await page.locator(".inbox .item").click()
    await expect(site.button("Review changes")).to_be_visible()
    await expect(site.button("Approve")).to_have_count(0)
    await site.button("Review changes").click()
    await expect(dialog.locator(".line.added mark")).to_have_text(["helo"])
    await expect(dialog.locator(".commits li")).to_have_count(1)
    await expect(dialog.locator(".proofs > div")).to_contain_text(["It greets"])
    await expect(dialog.locator(".proofs dd")).to_contain_text(["test -s greet.py"])
    await dialog.get_by_role("button", name="Reject").click()
    await expect(dialog.get_by_role("alert")).to_contain_text("Say what must change")
    await dialog.get_by_role("button", name="Comment on line 2").click()
    await dialog.get_by_label("Comment on greet.py:2", exact=True).fill("Spell it right")
    await dialog.get_by_role("button", name="Reject").click()
    await site.said("Rejected tw-2")

    await run_plan(WORKER, *CHECK)
    await site.button("Review changes").click()
    await expect(dialog.locator(".line.added mark")).to_have_text(["hello"])
    await expect(dialog.locator(".comment, .listed-comment")).to_have_count(0)
    await dialog.get_by_role("button", name="Approve").click()
    await site.said("Approved tw-2")
    await assert_merged(site, checkout, run_plan)


async def test_a_goal_is_planned_run_rejected_and_approved_by_keyboard(site, tmp_path, run_plan):
    checkout, page, keys = make_repository(tmp_path, START), site.page, site.page.keyboard
    dialog = page.get_by_role("dialog")

    async def press(name):
        await tab_to(page, dialog.get_by_role("button", name=name, exact=True))
        await keys.press("Enter")

    await site.open(agent="grace")
    await keys.press("c")
    await keys.insert_text("Be polite")
    await keys.press("Enter")
    await expect(dialog).to_have_count(0)
    await keys.press("ArrowDown")
    await keys.press("C")
    await keys.insert_text("Greet people")
    await press("Needs review")
    await keys.press("Control+Enter")
    await site.said("Created tw-2")

    await run_plan(WORKER, *CHECK)
    await page.locator(".inbox .item").wait_for()
    await keys.press("n")
    await expect(page.locator(".detail")).to_be_focused()
    await keys.press("v")
    await tab_to(page, dialog.get_by_role("button", name="Comment on removed line 2"))
    for key in ("ArrowDown", "Enter"):
        await keys.press(key)
    await keys.insert_text("Spell it right")
    await keys.press("Escape")  # leaves the comment, and not the review
    await press("Reject")
    await site.said("Rejected tw-2")

    await run_plan(WORKER, *CHECK)
    await site.button("Review changes").wait_for()
    await keys.press("v")
    await expect(dialog.locator(".line.added mark")).to_have_text(["hello"])
    await press("Approve")
    await site.said("Approved tw-2")
    await assert_merged(site, checkout, run_plan)


async def test_a_worker_is_watched_and_only_the_work_that_was_seen_is_approved(
    site, tmp_path, run_plan, axe, monkeypatch
):
    make_repository(tmp_path, START)
    page, dialog = site.page, site.page.get_by_role("dialog")
    monkeypatch.setenv("MARKUP", MARKUP)
    await site.call("create_tasks", tasks=[{"title": MARKUP, "review": True, "criteria": [MARKUP]}])
    await page.add_init_script("""
      window.shown = [];
      window.Notification = class { constructor(title, { body }) { shown.push([title, body]); } };
      Notification.requestPermission = async () => (Notification.permission = "granted");
      document.hasFocus = () => false;""")
    await site.open(task="tw-1")
    await page.get_by_role("button", name="Notify me").click()

    running = asyncio.create_task(run_plan(f'echo "$MARKUP"; {awaiting("false")}'))
    await expect(page.get_by_role("log")).to_have_text(MARKUP)
    await expect(page.locator(".worker code")).to_contain_text("taskwave/tw-1-")
    assert await site.serious_faults(axe) == []
    await site.button("Stop").click()
    await running
    assert (await site.task("tw-1"))["status"] == "paused"
    await site.call("update_task", id="tw-1", action="resume")

    await run_plan("""
      echo "$MARKUP" > '<img src=x onerror=ran=1>'; printf 'a\\342\\200\\256b\\n' > greet.py
      printf 'a\\0b' > logo.png; seq 401 > long.txt; git add -A
      git -c user.name=A -c user.email=a@example.com commit -qm "$MARKUP"
    """)
    await site.button("Review changes").click()
    await expect(dialog.locator(".file-head code").first).to_have_text("<img src=x onerror=ran=1>")
    await expect(dialog.locator(".line.added code")).to_have_text([MARKUP, "aU+202Eb"])
    await expect(dialog.locator(".commits")).to_contain_text(MARKUP)
    await expect(dialog.locator(".summary")).to_contain_text(["Binary file, 3 bytes", "401 changed lines"])
    await dialog.get_by_role("button", name="Comment on line 1").first.click()
    await page.keyboard.insert_text("Why?")
    assert await site.serious_faults(axe) == []
    await dialog.get_by_role("button", name="Show the diff").click()
    await expect(dialog.locator(".line.added")).to_have_count(403)
    await dialog.get_by_role("button", name="Fold all").click()
    await expect(dialog.locator(".lines")).to_have_count(0)
    assert await page.evaluate("[window.ran, shown]") == [None, [["Ready for review", MARKUP]]]

    # Someone else rejects it, and other work is handed in while the review is still open.
    await site.call("update_task", id="tw-1", action="reject", note="Again")
    await run_plan("echo other > other.txt")
    await expect(dialog.get_by_role("alert")).to_contain_text("changed after you opened it")
    await dialog.get_by_role("button", name="Approve").click()
    await site.said("The task changed")
    assert (await site.task("tw-1"))["status"] == "review"
    await dialog.get_by_role("button", name="Show it as it is now").click()
    await expect(dialog.locator(".file-head code").last).to_have_text("other.txt")
    await expect(dialog.locator(".listed-comment")).to_contain_text("Why?")

    await page.goto("about:blank")
    await site.open(task="tw-1", token=site.server.tokens.read_only)
    await site.button("Review changes").click()
    await expect(dialog.locator(".summary")).to_contain_text("need the full token")
    await expect(dialog.locator("textarea, .lines, .verdict")).to_have_count(0)
