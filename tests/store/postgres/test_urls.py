"""Reading the URL, and keeping its password out of sight."""

import logging
import subprocess
import sys

import pytest

from taskwave.service.core.locate import locate
from taskwave.store.postgres.url import parse
from tests.server.http.support import serving
from tests.support import cli

SECRET = "hunter2"


@pytest.mark.parametrize(
    ("url", "place", "password"),
    [
        ("postgres://ada:p%40ss@db.example:6543/work", "postgresql://ada@db.example:6543/work?project=default", "p@ss"),
        ("postgresql://db.example/work?password=p&project=Shop", "postgresql://db.example/work?project=shop", "p"),
        ("postgresql://:p@/work?host=/run/pg", "postgresql:///work?host=/run/pg&project=default", "p"),
    ],
)
def test_the_place_is_a_url_for_the_same_project_without_the_password(url, place, password):
    address = parse(url)
    assert (address.place, address.options["password"]) == (place, password)
    assert parse(place).schema == address.schema and "project" not in address.options


@pytest.mark.parametrize(
    "db",
    [
        "postgresql://ada:p@{secret}@/work?host={folder}",
        "postgresql://ada:p/{secret}@/work?host={folder}",
        "postgresql://ada:{secret}%zz@/work?host={folder}",
        "postgresql://ada:{secret}/work?host={folder}",
        "postgresql:///work?host={folder}&password=p&{secret}",
        "postgresql:///work?host={folder}&project=a;password={secret}",
        "postgresql:///work?host={folder}&project=a&project=b",
        "postgresql+psycopg://ada:{secret}@/work",
        "postgresql:/ada:{secret}@/work",
        "user=ada password={secret}",
        "Server=db;Password={secret}",
    ],
)
def test_a_mistyped_url_is_refused_without_being_quoted_or_taken_for_a_file(tmp_path, db):
    result = cli("add", "a", "--db", db.format(secret=SECRET, folder=tmp_path))
    assert result.exit_code == 1 and "invalid_input" in result.output and SECRET not in result.output
    assert list(tmp_path.iterdir()) == []


def test_the_password_is_in_no_reply_no_log_and_no_file(tmp_path, postgres_url, caplog):
    caplog.set_level(logging.DEBUG)
    good = f"{postgres_url}&password={SECRET}"
    bad = [f"{good}&user=nobody", f"{good}&dbname=none", f"{good}&host={tmp_path}", f"{good}&sslmode=maybe"]
    commands = [("add", "a"), ("status", "--json"), ("verify",), ("backup",), ("copy", good), ("copy", good, "a", "b")]
    said = [cli(*command, "--db", good).output for command in commands]
    assert "postgresql://" in said[1] and "already holds a plan" in said[4]
    for url in bad:
        said.append(cli("copy", good, url).output)
        assert "store_unavailable" in said[-1]
    for url in (good, bad[0]):
        with serving(tmp_path, url) as server:
            routes = [("POST", "/api/get_overview"), ("GET", "/health")]
            said += [server.request(*route).body.decode() for route in routes]
    said += [repr(locate(good)), repr(parse(good)), caplog.text]
    said += [path.read_bytes().decode("latin-1") for path in tmp_path.rglob("*") if path.is_file()]
    assert not [text for text in said if SECRET in text]


def test_without_the_extra_the_error_is_the_install_line(tmp_path):
    program = "import sys; sys.modules['psycopg'] = None; from taskwave.cli import main; main()"
    command = [sys.executable, "-c", program, "status", "--db", f"postgresql://:{SECRET}@/work?host={tmp_path}"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert run.returncode == 1 and "pip install 'taskwave[postgres]'" in run.stderr
    assert "Traceback" not in run.stderr and SECRET not in run.stderr
