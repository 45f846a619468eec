from tests.service.agents.conftest import _words_alone  # noqa: F401
