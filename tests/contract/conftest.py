import os
from contextlib import contextmanager

import pytest

from tests.contract.released import scenario, surface


@contextmanager
def empty_project(tmp_path_factory):
    """Work in a new folder with a new home, away from the developer's plan, settings and clients."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("TASKWAVE_", "XDG_"))]:
            patch.delenv(name)
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("TASKWAVE_BACKUPS", str(tmp_path_factory.mktemp("backups")))
        patch.setenv("TASKWAVE_SEMANTIC", "off")
        patch.chdir(tmp_path_factory.mktemp("project"))
        yield


@pytest.fixture(scope="session")
def scenario_replies(tmp_path_factory):
    """What today's code answers to each call of released/scenario.py."""
    with empty_project(tmp_path_factory):
        return scenario.replies()


@pytest.fixture(scope="session")
def todays_surface(tmp_path_factory, scenario_replies):
    with empty_project(tmp_path_factory):
        return surface.describe(scenario_replies)
