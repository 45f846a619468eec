import pytest

from tests.runner.support import make_repository


@pytest.fixture
def checkout(plan, tmp_path):
    """The user's repository, which is also the plan's folder."""
    return make_repository(tmp_path, {"notes.txt": "one\n", ".gitignore": "*.tmp\nout/\n__pycache__/\n"})
