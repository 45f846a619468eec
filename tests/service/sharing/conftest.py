import pytest

from tests.service.sharing.clones import Team


@pytest.fixture
def team(tmp_path):
    with Team(tmp_path) as made:
        yield made
