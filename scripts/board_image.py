"""Makes docs/images/board.png from the tests' example plan: `python -m scripts.board_image`.

It needs the `dev` extra and Chromium. The board uses the font Inter where it is installed.
"""

import asyncio
import os
import tempfile
from pathlib import Path

from playwright.async_api import async_playwright

from tests.board.support import chromium, visit

IMAGE = Path(__file__).parent.parent / "docs" / "images" / "board.png"
_WIDTH = 1440
_SCALE = 1.25
_MOST_BYTES = 250_000


async def picture(folder: Path) -> bytes:
    async with async_playwright() as playwright, await chromium(playwright) as browser:
        options = {"device_scale_factor": _SCALE, "color_scheme": "light", "reduced_motion": "reduce"}
        async with visit(browser, folder, viewport={"width": _WIDTH, "height": 900}, **options) as site:
            await site.write_sample()
            await site.open()
            graph = await site.page.locator(".canvas").bounding_box()
            await site.page.set_viewport_size({"width": _WIDTH, "height": int(graph["y"] + graph["height"]) + 1})
            return await site.page.screenshot()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TASKWAVE_BACKUPS"] = "off"
        folder = Path(scratch, "notes-app")  # the page shows its name
        folder.mkdir()
        image = asyncio.run(picture(folder))
    if len(image) > _MOST_BYTES:
        raise SystemExit(f"The picture has {len(image):,} bytes, and the limit is {_MOST_BYTES:,}. Lower _SCALE.")
    IMAGE.parent.mkdir(exist_ok=True)
    IMAGE.write_bytes(image)
    print(f"{IMAGE}: {len(image):,} bytes")


if __name__ == "__main__":
    main()
