"""The board in a real browser, against a real server."""

import random
import re

import pytest
from playwright.async_api import expect

from taskwave.server.http import serve as http
from tests.board.support import MARKUP

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_the_page_follows_another_writer_and_keeps_what_is_being_typed(site):
    page = site.page
    await site.open()
    await expect(page.get_by_text("No tasks yet")).to_be_visible()

    await site.call("create_tasks", tasks=[{"title": "Dig"}])
    await site.call("create_tasks", tasks=[{"title": "Plant", "depends_on": ["tw-1"]}])
    await site.card("tw-2").click()
    note = page.get_by_role("textbox")
    await note.fill("half a thou")

    claim = await site.call("claim_task", agent="ada")
    await expect(site.card("tw-1")).to_contain_text("ada")
    await site.call("finish_task", id="tw-1", token=claim["token"])
    await expect(site.card("tw-2")).to_contain_text("Ready")
    await expect(page.locator(".counts")).to_contain_text("1of 2 done")
    await expect(note).to_have_value("half a thou")
    await expect(note).to_be_focused()


async def test_an_approval_is_recorded_under_the_readers_name_and_can_be_undone(site):
    page, ids = site.page, await site.write_sample()
    await site.open(agent="grace")
    await expect(page).to_have_title(re.compile(r"^\(3\) "))
    await page.get_by_role("region", name="Needs you").get_by_text("Serve a feed of changes").click()
    await expect(page.get_by_role("region", name="Criteria")).to_contain_text("test_resume passes")
    await site.button("Approve").click()
    await expect(site.card(ids["batch"])).to_contain_text("Ready")
    task = await site.task(ids["feed"])
    assert (task["status"], task["history"][-1]["agent"]) == ("done", "grace")
    await expect(page).to_have_title(re.compile(r"^\(2\) "))

    await page.locator(".toast").get_by_role("button", name="Undo").click()
    await expect(site.card(ids["feed"])).to_contain_text("In review")
    assert (await site.task(ids["feed"]))["status"] == "review"


async def test_a_person_can_reject_answer_retry_pause_and_cancel(site):
    page, ids = site.page, await site.write_sample()
    await site.open(task=ids["feed"])
    status = page.locator(".detail .pill")

    await site.button("Reject").click()
    await expect(page.get_by_role("alert")).to_contain_text("Say what must change")
    await page.get_by_role("textbox").fill("Pages overlap.")
    await site.button("Reject").click()
    await expect(status).to_have_text("Ready")
    assert (await site.task(ids["feed"]))["notes"][-1]["text"] == "Pages overlap."

    await site.card(ids["rule"]).click()
    await page.get_by_role("textbox", name="Your answer").fill("Keep both.")
    await site.button("Answer").click()
    await expect(status).to_have_text("Ready")
    assert (await site.task(ids["rule"]))["notes"][-1].items() >= {"kind": "answer", "text": "Keep both."}.items()

    await expect(page.locator(".card.is-stranded")).to_have_count(2)
    await site.card(ids["links"]).click()
    await expect(status).to_have_text("Stranded")
    await page.locator(".callout").get_by_text("Convert the pages").click()
    await site.button("Retry").click()
    await expect(page.locator(".card.is-stranded")).to_have_count(0)
    await site.button("Pause").click()
    await expect(status).to_have_text("Paused")

    await site.card(ids["queue"]).click()
    await expect(status).to_have_text("Active")
    await site.button("Cancel task").click()
    await expect(page.get_by_role("alert")).to_contain_text("ends the agent's claim")
    assert (await site.task(ids["queue"]))["status"] == "active"
    await site.button("Cancel task").click()
    await expect(page.locator(".toast")).to_contain_text("That strands")
    assert (await site.task(ids["queue"]))["status"] == "cancelled"


async def test_work_that_changed_unseen_is_not_approved_and_the_note_is_kept(site):
    page, ids = site.page, await site.write_sample()
    await page.route("**/events", lambda route: None)  # the news has not arrived yet
    await site.open(task=ids["feed"])
    await page.get_by_role("textbox").fill("Looks right.")

    for action in ("Approve", "Cancel task"):
        await site.call("update_task", id=ids["feed"], description=f"Before {action}.")
        await site.button(action).click()
        await expect(page.get_by_role("region", name="Description")).to_contain_text(f"Before {action}.")
        await expect(page.locator(".toast")).to_contain_text("The task changed")
        await expect(site.button(action)).to_have_attribute("aria-disabled", "false")
        await expect(page.get_by_role("textbox")).to_have_value("Looks right.")
        assert (await site.task(ids["feed"]))["status"] == "review"
    assert not await page.evaluate("dispatchEvent(new Event('beforeunload', { cancelable: true }))"), "leaving asks"


async def test_undoing_a_change_to_many_tasks_asks_first(site):
    await site.call("create_tasks", tasks=[{"title": "Dig"}, {"title": "Plant"}])
    await site.open(task="tw-1")
    await site.button("Undo change 1").click()
    await expect(site.button("Undo for 2 tasks?")).to_be_visible()
    assert (await site.task("tw-2"))["status"] == "ready"
    await site.button("Undo for 2 tasks?").click()
    await expect(site.page.get_by_role("region", name="History")).to_contain_text("undone")
    assert (await site.task("tw-2"))["status"] == "cancelled"


async def test_markup_in_any_field_stays_text_in_every_view(site):
    page = site.page
    fields = dict.fromkeys(("title", "description", "assignee"), MARKUP) | {"criteria": [MARKUP], "tags": [MARKUP]}
    tasks = [{"key": "goal", "title": MARKUP}, {"parent": "goal", "metadata": {MARKUP: MARKUP}, **fields}]
    await site.call("create_tasks", tasks=tasks, agent=MARKUP)
    await site.call("update_task", id="tw-2", action="ask", note=MARKUP)
    await site.open(task="tw-2", goal="tw-1")
    await expect(page.locator(".detail h2")).to_have_text(MARKUP)
    await expect(page.locator("h1")).to_have_text(MARKUP)
    for view in ("Kanban", "List", "Timeline", "Activity", "Graph"):
        await page.get_by_role("tab", name=view).click()
        await expect(page.locator(f".of-{view.lower()}")).to_contain_text(MARKUP)
        assert await page.locator("body script, body img").count() == 0
    await page.keyboard.press("/")
    await page.keyboard.type("<scr")
    await expect(page.get_by_role("option").first).to_contain_text(MARKUP)
    assert await page.evaluate("window.ran") is None


async def test_the_policy_stops_a_script_from_writing_markup(site):
    await site.open()
    page = await site.page.context.new_page()  # whose console is not watched
    await page.goto(site.server.url)
    attempt = "() => { try { document.body.innerHTML = '<b>x</b>' } catch (error) { return error.message } }"
    assert "TrustedHTML" in await page.evaluate(attempt)


async def test_the_keyboard_alone_finds_opens_answers_and_undoes(site):
    page, keys, ids = site.page, site.page.keyboard, await site.write_sample()
    await site.open()

    await keys.press("/")
    await keys.type("queue edi")
    await keys.press("Enter")
    await expect(page.locator(".detail")).to_be_focused()
    await expect(page.locator(".detail h2")).to_have_text("Queue edits made while offline")
    await keys.press("Escape")
    await expect(page.locator(".detail")).to_have_count(0)

    await site.card(ids["queue"]).locator(".face").focus()
    await keys.press("ArrowDown")
    await expect(site.card(ids["merge"]).locator(".face")).to_be_focused()
    await keys.press("-")
    await expect(site.card(ids["merging"]).locator(".face")).to_be_focused()
    await expect(site.card(ids["merging"])).to_contain_text("2 open")
    await keys.press("+")
    await expect(site.card(ids["rule"]).locator(".face")).to_be_focused()

    await keys.press("n")
    await expect(page.get_by_role("textbox", name="Your answer")).to_be_focused()
    await keys.type("Keep 1 and 2, not u")
    await keys.press("Control+Enter")
    await expect(page.locator(".toast")).to_contain_text("Answered")
    assert (await site.task(ids["rule"]))["notes"][-1]["text"] == "Keep 1 and 2, not u"
    await keys.press("Escape")
    await expect(site.card(ids["rule"]).locator(".face")).to_be_focused()
    await keys.press("u")
    await expect(site.card(ids["rule"])).to_contain_text("Question")
    await keys.press("2")
    await expect(page.locator(".kanban")).to_be_visible()


async def test_the_timeline_forecasts_for_the_chosen_number_of_agents(site):
    await site.call("create_tasks", tasks=[{"title": title, "estimate": 60} for title in "abc"])
    await site.open(view="timeline")
    forecast = site.page.locator(".forecast b")
    await expect(forecast).to_have_text("1h")
    await site.page.get_by_role("button", name="One agent fewer").click()
    await expect(forecast).to_have_text("2h")
    await site.page.reload()
    await expect(forecast).to_have_text("2h")
    first, last = [await site.card(task).locator(".span").bounding_box() for task in ("tw-1", "tw-3")]
    assert last["x"] == pytest.approx(first["x"] + first["width"], abs=1)


async def test_the_token_leaves_the_address_and_places_can_be_gone_back_to(site):
    page, ids = site.page, await site.write_sample()
    await site.open(goal="tw-999")
    await expect(page.locator(".toast")).to_contain_text("There is no task tw-999")
    await page.get_by_role("region", name="Goals").get_by_text("Move the help site").click()
    await expect(page.locator("h1")).to_have_text("Move the help site")
    assert page.url == f"{site.server.url}/#goal={ids['move']}"
    await page.go_back()
    await expect(page.locator("h1")).to_have_text("Whole plan")


async def test_a_missing_token_is_asked_for_and_a_read_only_one_offers_no_action(site):
    page, ids = site.page, await site.write_sample()
    await page.goto(site.server.url)
    await page.get_by_label("Token").fill(site.server.tokens.read_only)
    await page.keyboard.press("Enter")
    await site.card(ids["feed"]).click()
    await expect(page.get_by_role("region", name="History")).to_be_visible()
    await expect(page.get_by_text("Read-only")).to_be_visible()
    assert await page.locator(".actions, .undo").count() == 0


async def test_the_page_outlives_a_restart_of_the_server(site):
    await site.call("create_tasks", tasks=[{"title": "Dig"}])
    await site.open()
    await site.serving.aclose()
    await expect(site.page.locator(".pulse")).to_have_text("Offline")
    await expect(site.page.get_by_role("alert")).to_contain_text("may be out of date")
    await site.call("create_tasks", tasks=[{"title": "Plant"}])
    await site.serving.enter_async_context(http.running(site.served, port=int(site.server.url.rpartition(":")[2])))
    await expect(site.card("tw-2")).to_contain_text("Plant")
    await expect(site.page.locator(".pulse")).to_have_text("Live")
    await expect(site.page.get_by_role("alert")).to_have_count(0)


async def test_the_theme_follows_the_system_until_it_is_switched(site):
    async def is_dark():
        colour = await site.page.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(re.findall(r"\d+", colour)[0]) < 128

    await site.open()
    assert not await is_dark()
    await site.page.emulate_media(color_scheme="dark")
    assert await is_dark()
    await site.page.keyboard.press("t")
    await site.page.reload()
    await site.page.locator(".view").wait_for()
    assert not await is_dark()


async def test_on_a_phone_every_view_fits_and_shows_its_titles(site):
    page = site.page
    await site.write_sample()
    await page.set_viewport_size({"width": 360, "height": 740})
    await site.open()
    for view in ("Kanban", "List", "Timeline", "Activity", "Graph"):
        await page.get_by_role("tab", name=view).click()
        title = page.locator(f".of-{view.lower()}").get_by_text("Choose a rule for conflicts").first
        assert await title.evaluate("(text) => text.scrollWidth - text.clientWidth") == 0, view
        assert await page.locator(".view").evaluate("(view) => view.scrollWidth - view.clientWidth") == 0, view


_COLLISIONS = """() => {
  const origin = document.querySelector(".arrows").getBoundingClientRect();
  const boxes = [...document.querySelectorAll(".canvas > :is(.card, .rest)")].map((e) => e.getBoundingClientRect());
  const inside = (x, y) => boxes.filter((b) => x > b.left + 2 && x < b.right - 2 && y > b.top + 2 && y < b.bottom - 2);
  let found = boxes.filter((b) => b.right > origin.right || inside(b.left + 9, b.top + 9).length > 1).length;
  for (const path of document.querySelectorAll(".arrows path")) {
    for (let at = 0, length = path.getTotalLength(); at < length; at += 16) {
      const { x, y } = path.getPointAtLength(at);
      found += inside(origin.left + x, origin.top + y).length;
    }
  }
  return found;
}"""


@pytest.mark.parametrize("width", [420, 1440])
async def test_in_a_tangled_plan_no_card_covers_another_or_an_arrow(site, width):
    chance = random.Random(width)
    needs = [[f"k{other}" for other in chance.sample(range(n), min(n, chance.randint(0, 3)))] for n in range(30)]
    needs += [["k28", "k29", "k27"]] * 3
    await site.call(
        "create_tasks", tasks=[{"key": f"k{n}", "title": f"T{n}", "depends_on": d} for n, d in enumerate(needs)]
    )
    await site.page.set_viewport_size({"width": width, "height": 900})
    await site.open()
    assert await site.page.locator(".arrows path").count() > 20
    assert await site.page.evaluate(_COLLISIONS) == 0


async def test_five_thousand_tasks_are_folded_into_a_small_page_and_any_can_be_reached(site):
    page = site.page
    for goal in range(5):
        tasks = [{"key": "goal", "title": f"Goal {goal}"}]
        tasks += [{"key": f"part{part}", "parent": "goal", "title": f"Part {goal}.{part}"} for part in range(27)]
        tasks += [{"parent": f"part{n % 27}", "title": f"Step {goal}x{n}"} for n in range(972)]
        await site.call("create_tasks", tasks=tasks)
    await site.open()
    for view in ("Kanban", "List", "Timeline", "Graph"):
        await page.get_by_role("tab", name=view).click()
        await page.locator(f".of-{view.lower()}").wait_for()
        assert await page.locator("*").count() < 1_500

    await page.evaluate("location.hash = 'priority=medium'")
    await expect(page.locator(".filters")).to_contain_text("5,000 tasks")
    assert await page.locator("*").count() < 1_500
    await page.go_back()

    await site.card("tw-4001").get_by_role("button", name="972 open").click()
    await expect(site.card("tw-4002")).to_contain_text("36 open")
    await page.keyboard.press("/")
    await page.get_by_role("combobox").fill("4x971")
    await page.keyboard.press("Enter")
    await expect(page.locator(".detail > header .id")).to_have_text("tw-5000")


async def test_a_refusal_offers_a_button_and_names_no_tool(site):
    page, ids = site.page, await site.write_sample()
    toast = page.locator(".toast")
    await site.open(task="tw-999")
    await expect(toast).to_contain_text("Search finds tasks")

    await site.card(ids["feed"]).click()
    await site.button("Approve").click()
    await expect(toast).to_contain_text("Approved")
    undone = await site.call("undo", change=(await site.call("get_overview"))["change"])
    await toast.get_by_role("button", name="Undo").click()
    await toast.get_by_role("button", name=f"Undo change {undone['change']}").click()
    await expect(toast).to_contain_text("Done: Undo change")
    assert (await site.task(ids["feed"]))["status"] == "done"
