"""Planning on the board, in a real browser. Each test is one long story, because a browser is slow to start."""

import asyncio

import pytest
from playwright.async_api import expect

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_a_goal_is_planned_and_finished_by_mouse(site):
    page, toast = site.page, site.page.locator(".toast")
    dialog = page.get_by_role("dialog")
    await site.open(agent="grace")

    await page.get_by_role("button", name="Write the first task").click()
    await dialog.get_by_label("Title").fill("Garden")
    await dialog.get_by_label("Estimate").click()
    await page.keyboard.insert_text("soon")
    await dialog.get_by_role("button", name="Create task").click()
    await expect(dialog.get_by_role("alert")).to_contain_text("such as 45m")
    await dialog.get_by_label("Estimate").fill("1h 30m")
    await dialog.get_by_role("button", name="Create task").click()
    await site.said("Created tw-1")
    assert (await site.task("tw-1"))["estimate"] == 90
    steps = [{"title": "Dig", "criteria": ["Deep enough"]}, {"title": "Plant"}, {"title": "Water"}]
    await site.call("create_tasks", tasks=[step | {"parent": "tw-1"} for step in steps])

    # Arrows: two are drawn, a cycle is refused, and one is removed.
    for first, then in (("tw-2", "tw-3"), ("tw-3", "tw-4"), ("tw-4", "tw-2")):
        await site.drag(site.card(first).locator(".port"), site.card(then))
        await site.said(f"{then} now waits for {first}" if then != "tw-2" else "That would make a cycle")
    await expect(toast.locator(".cycle .name")).to_have_text(["Dig", "Water", "Plant", "Dig"])
    assert "depends_on" not in await site.task("tw-2")
    box = await site.card("tw-4").bounding_box()
    await page.mouse.click(box["x"] + box["width"] / 2, box["y"] - 8)
    await page.get_by_role("group", name="Selected arrow").get_by_role("button", name="Remove").click()
    await site.said("tw-4 no longer waits for tw-3")
    assert "depends_on" not in await site.task("tw-4")

    # Many at once, as one change.
    await site.card("tw-3").click(modifiers=["ControlOrMeta"])
    await site.card("tw-4").get_by_role("checkbox").click()
    await page.get_by_role("group", name="Selected tasks").get_by_role("button", name="Priority").click()
    await page.get_by_role("option", name="High").click()
    await site.said("Changed the priority of 2 tasks")
    assert [(await site.task(task))["priority"] for task in ("tw-3", "tw-4")] == ["high", "high"]
    await toast.get_by_role("button", name="Undo").click()
    await site.said("Undid")
    assert ["priority" in await site.task(task) for task in ("tw-3", "tw-4")] == [False, False]

    # Kanban: a refusal says why, and finishing asks for the proof.
    await page.get_by_role("tab", name="Kanban").click()
    await page.locator(".of-kanban").wait_for()
    await site.drag(site.card("tw-3"), page.locator(".column.active"))
    await site.said("tw-3 waits for other work")
    await site.drag(site.card("tw-2"), page.locator(".column.active"))
    await site.said("Started tw-2")
    assert (await site.task("tw-2"))["holder"] == "grace"
    await site.drag(site.card("tw-2"), page.locator(".column.closed"))
    await dialog.get_by_label("Deep enough").fill("30 cm")
    await dialog.get_by_role("button", name="Finish tw-2").click()
    await site.said("Finished tw-2")
    assert (await site.task("tw-2"))["evidence"] == [{"criterion": 1, "proof": "30 cm"}]

    await site.card("tw-3").click()
    await site.button("Mark done").wait_for()
    assert await page.locator(".view").evaluate("(view) => view.scrollWidth - view.clientWidth") == 0
    await site.button("Mark done").click()
    await site.said("Finished tw-3")


async def test_a_goal_is_planned_and_finished_by_keyboard(site):
    page, keys = site.page, site.page.keyboard

    async def choose(key, text):
        await keys.press(key)
        await page.get_by_role("combobox").wait_for()
        await keys.insert_text(text)
        await keys.press("Enter")

    await site.open()
    await keys.press("c")
    for number, (title, key) in enumerate((("Dig", "Shift+Enter"), ("Plant", "Shift+Enter"), ("Watr", "Enter")), 1):
        await keys.insert_text(title)
        await keys.press(key)
        await site.said(f"Created tw-{number}")
    await expect(site.card("tw-3").locator(".face")).to_be_focused()

    # A key acts on the task that a link opened, and not on the card that had the focus.
    await page.evaluate("location.hash = 'task=tw-1'")
    await page.locator(".detail").wait_for()
    await keys.press("e")
    await expect(page.get_by_role("textbox", name="Title")).to_have_value("Dig")
    for _ in range(2):
        await keys.press("Escape")

    await page.reload()
    await site.card("tw-1").wait_for()
    for key in ("Tab", "Enter"):
        await keys.press(key)
    await expect(site.card("tw-1").locator(".face")).to_be_focused()
    for key in ("l", "ArrowRight", "Enter"):
        await keys.press(key)
    await site.said("tw-2 now waits for tw-1")
    await keys.press("r")
    await page.get_by_role("group", name="Selected arrow").wait_for()
    await keys.press("Delete")
    await site.said("tw-2 no longer waits for tw-1")

    await keys.press("3")
    await page.locator(".list").wait_for()
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "e"):
        await keys.press(key)
    await expect(page.get_by_role("textbox", name="Title")).to_be_focused()
    await keys.insert_text("Water")
    await keys.press("Enter")
    await site.said("Changed the title of tw-3")
    await keys.press("Escape")
    await expect(site.card("tw-3").locator(".face")).to_be_focused()
    await choose("b", "plant")
    await site.said("tw-3 now waits for tw-2")
    await keys.press("m")
    await expect(page.get_by_role("option", name="Active")).to_contain_text("tw-3 waits for other work")
    await keys.insert_text("needs")
    await keys.press("Enter")
    await site.said("Paused tw-3")

    # A note does not leave the keys dead.
    await keys.press("Enter")
    await page.get_by_role("textbox").fill("Later.")
    await keys.press("Control+Enter")
    await expect(page.locator(".detail")).to_be_focused()
    await choose("s", "resume")
    await site.said("Resumed tw-3")
    await keys.press("Escape")

    await expect(site.card("tw-3").locator(".face")).to_be_focused()
    await keys.press("Control+a")
    await choose("#", "spring")
    await site.said("Tagged 3 tasks with spring")
    await choose("D", "tomorrow")
    await site.said("Changed the due date of 3 tasks")
    await keys.press("d")
    await site.said("Finished 3 tasks")
    found = await site.call("query_tasks", tag="spring", status=["done"])
    assert [task["title"] for task in found["tasks"] if task["due"]] == ["Dig", "Plant", "Water"]


async def test_an_edit_that_meets_someone_elses_keeps_what_was_typed(site):
    page, detail = site.page, site.page.locator(".detail")
    fields = {"description": "Old", "tags": ["a, b"], "metadata": {"a": 1, "b": 2}}
    await site.call("create_tasks", tasks=[{"title": "Dig", **fields}])
    await page.route("**/events", lambda route: None)  # the news has not arrived yet
    await site.open(task="tw-1")

    await site.button("Edit description").click()
    editor = page.get_by_role("textbox", name="Description")
    await editor.fill("Mine")
    await site.call("update_task", id="tw-1", description="Theirs")
    await site.button("Save").click()
    await expect(detail.get_by_role("alert")).to_contain_text("Theirs")
    await expect(editor).to_have_value("Mine")
    await editor.press("Control+Enter")  # only the button overwrites
    assert (await site.task("tw-1"))["description"] == "Theirs"
    await site.button("Save mine").click()
    await site.said("Changed the description")
    assert (await site.task("tw-1"))["description"] == "Mine"

    # A change to another field is no conflict, and a refusal keeps the text.
    await detail.get_by_title("Edit due").click()
    due = page.get_by_role("textbox", name="Due")
    await due.fill("whenever")
    await due.press("Enter")
    await expect(detail.get_by_role("alert")).to_contain_text("whenever")
    await site.call("update_task", id="tw-1", assignee="ada")
    await due.fill("2020-01-31")
    await due.press("Enter")
    await site.said("Changed the due")
    await expect(site.card("tw-1").locator(".late")).to_contain_text("2020")

    await detail.get_by_title("Edit tags").click()
    for key in ("End", ",", "c", "Enter"):
        await page.keyboard.press(key)
    await site.said("Changed the tags")
    assert (await site.task("tw-1"))["tags"] == ["a, b", "c"]

    await detail.get_by_title("Edit metadata").click()
    await page.get_by_role("textbox", name="Metadata").fill('{"a": 3}')
    await page.keyboard.press("Control+Enter")
    await site.said("Changed the metadata")
    await site.call("update_task", id="tw-1", title="Dig twice as deep")
    await site.button("Mark done").click()
    await site.said("The task changed")
    expected = {"status": "ready", "assignee": "ada", "due": "2020-01-31", "metadata": {"a": 3}}
    assert (await site.task("tw-1")).items() >= expected.items()


async def test_quick_actions_build_on_each_other_but_not_on_someone_elses(site):
    page, keys = site.page, site.page.keyboard
    network = asyncio.Lock()  # no write arrives while the test holds it

    async def when_free(route):
        async with network:
            await route.continue_()

    async def choose(key, text):
        await keys.press(key)
        await keys.insert_text(text)
        await keys.press("Enter")
        await expect(page.get_by_role("dialog")).to_have_count(0)

    await site.call("create_tasks", tasks=[{"title": "Dig"}, {"title": "Plant", "priority": "high"}])
    await page.route("**/events", lambda route: None)  # no news arrives
    await page.route("**/api/**", when_free)
    await site.open(view="list")
    await keys.press("Control+a")

    # The priority changes nothing in tw-2. Its next version is someone else's, and comes with the read after the write.
    async def meddle(route):
        await site.call("update_task", id="tw-2", assignee="ada")
        await route.continue_()

    await page.route("**/board/plan?*", meddle, times=1)
    async with network:
        await choose("p", "high")
        await keys.press("d")
    await site.said("The task changed")
    assert [(await site.task("tw-1"))[name] for name in ("status", "priority")] == ["ready", "high"]

    async with network:
        await choose("#", "spring")
        await choose("#", "garden")
        await choose("#", "mistake")
        await keys.press("u")
    await site.said("Undid")
    async with network:
        await choose("D", "tomorrow")
        await keys.press("d")
    await site.said("Finished 2 tasks")
    for task in (await site.task("tw-1"), await site.task("tw-2")):
        assert (task["status"], set(task["tags"])) == ("done", {"spring", "garden"})
