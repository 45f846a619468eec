import pytest


@pytest.fixture(autouse=True)
def _words_alone(_no_outside_plan, monkeypatch):
    """As the base install has it. A test of meaning turns the model back on."""
    monkeypatch.setenv("TASKWAVE_SEMANTIC", "off")
