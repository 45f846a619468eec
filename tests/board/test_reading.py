"""Finding and reading on the board, in a real browser."""

import pytest
from playwright.async_api import expect

from tests.board.support import MARKUP

pytestmark = pytest.mark.asyncio(loop_scope="session")

_MARKDOWN = f"""# Steps

- [x] **Bold** and `code` &amp; more
- [good](https://example.com/a) [bad](javascript:alert(1)) [data](data:text/html,x) [near](/api/undo)

![tracker](https://example.com/pixel.png)

| a | b |
| - | - |
| 1 | 2 |

{MARKUP}
"""
_EDITING = ".actions, .undo, .value, .new, .box, .port, .grips, [data-edit], [draggable], .relative .tool, .selection"


async def test_filters_live_in_a_link_that_opens_in_a_second_tab_and_markdown_is_safe(site):
    page = site.page
    tasks = [
        {"title": "Dig", "tags": ["a&b, c"], "assignee": "ada", "due": "2020-01-31", "description": _MARKDOWN},
        {"title": "Plant", "tags": ["a&b, c"]},
        {"title": "Water", "due": "2020-01-31"},
    ]
    await site.call("create_tasks", tasks=tasks)
    await site.open(view="list")
    await page.get_by_role("button", name="Filter").click()
    await page.get_by_role("option", name="Tag").click()
    await page.get_by_role("option", name="a&b, c").click()
    await expect(page.locator(".row .title")).to_have_text(["Dig", "Plant"])
    await page.keyboard.press("f")
    await page.keyboard.insert_text("late")
    await page.keyboard.press("Enter")
    await expect(page.locator(".row .title")).to_have_text(["Dig"])
    await site.card("tw-1").click()

    async with page.context.expect_page() as opened:
        await page.get_by_role("link", name="Open in a new tab").click()
    second = await opened.value
    await expect(second.locator(".row .title")).to_have_text(["Dig"])
    assert second.url == f"{site.server.url}/#view=list&task=tw-1&tag=a%26b%2C+c&due=late"
    await second.close()

    prose = page.get_by_role("region", name="Description")
    await expect(prose.get_by_role("listitem").first).to_have_text("☑ Bold and code & more")
    await expect(prose.locator("h4, strong, td")).to_have_text(["Steps", "Bold", "1", "2"])
    await expect(prose).to_contain_text(MARKUP)
    addresses = await prose.locator("a").evaluate_all("(links) => links.map((link) => link.href)")
    assert addresses == ["https://example.com/a", "https://example.com/pixel.png"]
    assert await page.locator("body script, body img").count() == 0


async def test_a_reader_sees_no_editing_control_and_has_no_editing_key(site):
    page, ids = site.page, await site.write_sample()
    await site.open(token=site.server.tokens.read_only, task=ids["batch"])
    await page.locator(".detail").wait_for()
    for key, view in (("2", "kanban"), ("3", "list"), ("5", "activity"), ("1", "graph")):
        await page.keyboard.press(key)
        await page.locator(f".of-{view}").wait_for()
        assert await page.locator(_EDITING).count() == 0, view
    for key in ("ArrowDown", "x", "Control+a", "e", "c", "p"):
        await page.keyboard.press(key)
    assert await page.locator(f"{_EDITING}, .selected, .editor, dialog").count() == 0


async def test_axe_finds_nothing_serious_in_any_view_light_or_dark(site, axe):
    page, keys, ids = site.page, site.page.keyboard, await site.write_sample()
    labels = {"tags": ["ui"], "assignee": "ada", "due": "2020-01-31", "priority": "critical"}
    await site.call("update_task", id=ids["feed"], description=_MARKDOWN, **labels)
    await site.call("undo", change=(await site.call("update_task", id=ids["badge"], action="pause"))["change"])
    await site.call("manage_sprints", action="create", goal="First", tasks=[ids["feed"]])
    for action in ("start", "complete"):
        await site.call("manage_sprints", action=action, note="Start earlier")
    await site.call("manage_sprints", action="create", goal="Second")
    await site.call("manage_sprints", action="start")
    await site.open()
    found = {}

    async def check(name, shown):
        await page.locator(shown).wait_for()
        found[name] = await site.serious_faults(axe)

    for tab in await page.get_by_role("tab").all():
        await tab.click()
        name = (await tab.inner_text()).lower()
        await check(name, f".of-{name}")
    await page.evaluate("location.hash = 'assignee=ada&assignee='")
    await page.locator(".filters").wait_for()
    await site.drag(site.card(ids["batch"]).locator(".port"), site.card(ids["feed"]))
    await page.locator(".cycle").wait_for()
    await site.card(ids["batch"]).locator(".face").press("r")
    await check("filters, cycle and arrow", ".arrow-bar")
    await page.get_by_role("tab", name="List").click()
    await page.locator(".list").wait_for()
    await site.card(ids["feed"]).click(modifiers=["ControlOrMeta"])
    await keys.press("e")
    await check("detail, editor and selection", ".editor")
    await keys.press("Escape")
    for key, shown in (("c", ".composer"), ("m", "#hits"), ("?", ".keys")):
        await keys.press(key)
        await check(shown, shown)
        await keys.press("Escape")
    assert {name: faults for name, faults in found.items() if faults} == {}
