"""scripts/check_install.py --all starts the entries that real pip and uvx installations write."""

import json
import sys
from importlib import metadata

import pytest

from taskwave import TaskwaveError
from taskwave.clients import launch

GIT = {"url": "https://example.com/taskwave", "vcs_info": {"vcs": "git", "commit_id": "abc123"}}


@pytest.fixture
def cached(tmp_path, monkeypatch):
    """Pretend to run from a tool's cache, having come from `origin`, with `programs` on the PATH."""

    def pretend(origin, programs, extras=()):
        prefix = tmp_path / "cache" / "archive" / "env"
        prefix.mkdir(parents=True)
        (tmp_path / "cache" / "CACHEDIR.TAG").touch()
        if origin:
            (prefix / "direct_url.json").write_text(json.dumps(origin))
        monkeypatch.setattr(sys, "prefix", str(prefix))
        monkeypatch.setattr(metadata, "distribution", lambda name: metadata.PathDistribution(prefix))
        monkeypatch.setattr("shutil.which", lambda name: str(tmp_path / name) if name in programs else None)
        monkeypatch.setattr(launch, "installed_extras", lambda: extras)
        monkeypatch.delenv("UV", raising=False)
        return prefix

    return pretend


def test_under_uvx_the_entry_names_the_same_commit_and_extras(cached, tmp_path):
    cached(GIT, ["uvx"], ["llm", "postgres"])
    source = "taskwave[llm,postgres] @ git+https://example.com/taskwave@abc123"
    assert launch.command() == [str(tmp_path / "uvx"), "--from", source, "taskwave"]


def test_under_pipx_run_the_entry_goes_through_pipx(cached, tmp_path):
    (cached({"url": "file:///t.whl"}, ["uvx", "pipx"]) / "pipx_metadata.json").touch()
    assert launch.command() == [str(tmp_path / "pipx"), "run", "--spec", "taskwave @ file:///t.whl", "taskwave"]


@pytest.mark.parametrize(("origin", "programs"), [(None, ["uvx"]), (GIT, [])])
def test_a_cache_with_no_way_back_is_refused(cached, origin, programs):
    cached(origin, programs)
    with pytest.raises(TaskwaveError, match="uv tool install"):
        launch.command()


def test_the_extras_are_those_of_the_package():
    for_contributors = {"dev", "mutation"}  # the server needs neither
    assert set(launch.EXTRAS) == set(metadata.metadata("taskwave").get_all("Provides-Extra")) - for_contributors
