"""The MCP App, in a host page built on the ext-apps package, against a real server."""

import os
import subprocess
from pathlib import Path

import pytest
from playwright.async_api import expect

from tests.board.support import MARKUP

pytestmark = pytest.mark.asyncio(loop_scope="session")

# What a host allows an App that asks for nothing. The frame inherits it, and has an origin of its own.
_POLICY = "default-src 'none'; script-src 'self' 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'"


@pytest.fixture(scope="module")
def host_script(node_modules):
    build = "process.stdout.write(require('esbuild').buildSync({entryPoints: [process.argv[1]], bundle: true, \
write: false, nodePaths: [process.env.NODE_PATH]}).outputFiles[0].text)"
    command = ["node", "-e", build, Path(__file__).with_name("host.js")]
    return subprocess.run(
        command, env=os.environ | {"NODE_PATH": str(node_modules)}, capture_output=True, check=True
    ).stdout


@pytest.fixture
def show(site, host_script):
    """Call schedule_tasks from the host, and return the App's frame."""

    async def show(*, token=None, proxies=True, **arguments):
        page, html = site.page, '<!doctype html><link rel="icon" href="host.js"><body><script src="host.js"></script>'
        headers = {"content-security-policy": f"{_POLICY}; img-src 'self'"}
        await page.route("**/host", lambda route: route.fulfill(body=html, content_type="text/html", headers=headers))
        await page.route("**/host.js", lambda route: route.fulfill(body=host_script, content_type="text/javascript"))
        await page.goto(f"{site.server.url}/host")
        given = {"token": token or site.server.tokens.full, "input": arguments, "proxies": proxies}
        assert await page.evaluate("(given) => show(given)", given) == "schedule_tasks"
        return page.frame_locator("iframe")

    return show


async def test_the_app_shows_the_goal_that_was_asked_for_follows_it_and_acts_through_the_host(site, show):
    ids = await site.write_sample()
    app = await show(goal=1)
    await expect(app.locator("h1")).to_have_text("Ship offline sync")
    await expect(app.locator(".card")).to_have_count(11)
    await expect(app.locator(".card.critical")).to_have_count(4)

    await site.call("update_task", id=ids["badge"], title=MARKUP)
    await expect(app.locator(f'[data-id="{ids["badge"]}"] .title')).to_have_text(MARKUP)
    assert await app.locator("img").count() == 0

    await app.locator(f'[data-id="{ids["feed"]}"]').click()
    await app.get_by_role("button", name="Approve").click()
    await expect(app.locator(".detail .pill")).to_have_text("Done")
    assert (await site.task(ids["feed"]))["status"] == "done"
    assert f"Approved {ids['feed']}" in await site.page.evaluate("told.at(-1)")


async def test_the_app_takes_its_size_theme_and_end_from_the_host(site, show):
    await site.write_sample()
    app, frame = await show(token=site.server.tokens.read_only), site.page.locator("iframe")
    await expect(frame).to_have_attribute("height", "620")
    await site.page.evaluate("bridge.sendHostContextChange({theme: 'dark'})")
    await expect(app.locator("html")).to_have_css("color-scheme", "dark")
    await app.get_by_role("button", name="Switch full screen").click()
    await expect(frame).to_have_attribute("data-mode", "fullscreen")

    await app.locator(".card.is-review").click()
    await expect(app.get_by_role("region", name="History")).to_be_visible()
    assert await app.locator(".actions, .undo").count() == 0, "the token is read-only"
    assert await site.page.evaluate("bridge.teardownResource({})") == {}


async def test_with_a_host_that_passes_nothing_on_the_app_draws_the_reply(site, show):
    await site.write_sample()
    app = await show(proxies=False)
    await expect(app.locator(".band.wave")).to_have_count(5)
    await expect(app.locator(".arrows path.critical")).to_have_count(3)
    await expect(app.locator(".card.is-failed")).to_contain_text("Convert the pages to Markdown")

    app = await show(proxies=False, goal="tw-1", limit=3)
    await expect(app.locator("h1")).to_have_text("Goal tw-1")
    await expect(app.locator(".rest")).to_have_text("1 more")
    await expect(app.locator(".caveat")).to_contain_text("Only part of the plan")


async def test_the_app_shows_why_a_call_was_refused(site, show):
    app = await show(goal="tw-7")
    await expect(app.locator(".notice")).to_contain_text("There is no task tw-7")


async def test_a_refusal_in_the_app_offers_a_button(site, show):
    ids = await site.write_sample()
    app = await show(goal=1)
    await app.locator(f'[data-id="{ids["feed"]}"]').click()
    await app.get_by_role("button", name="Approve").click()
    toast = app.locator(".toast")
    await expect(toast).to_contain_text("Approved")
    undone = await site.call("undo", change=(await site.call("get_overview"))["change"])
    await toast.get_by_role("button", name="Undo").click()
    await toast.get_by_role("button", name=f"Undo change {undone['change']}").click()
    await expect(app.locator(".detail .pill")).to_have_text("Done")
