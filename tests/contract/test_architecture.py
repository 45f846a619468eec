"""The files and folders that docs/architecture.md sends a contributor to exist."""

import re

from tests.support import ROOT


def test_every_path_on_the_page_exists():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = set(re.findall(r"`([a-z_]+/[a-z_/.]*)`", page))
    assert len(paths) > 40
    assert sorted(path for path in paths if not ((ROOT / path).exists() or (ROOT / "taskwave" / path).exists())) == []
