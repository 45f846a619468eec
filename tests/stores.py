"""The stores that tests run on."""

import pytest


@pytest.fixture(params=["sqlite"])
def db(request, tmp_path):
    """An empty store, as `--db` takes it."""
    return str(tmp_path / "plan.db")
