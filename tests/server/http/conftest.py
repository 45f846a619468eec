import pytest

from tests.server.http.support import serving


@pytest.fixture
def server(tmp_path):
    with serving(tmp_path) as caller:
        yield caller
