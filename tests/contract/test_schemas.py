"""What programs and strict clients depend on."""

import json
from contextlib import ExitStack

import jsonschema
import pytest

from scripts.reference import files
from taskwave import tools
from taskwave.tools import schemas
from tests.support import Wire

ALLOWED = {"type", "properties", "required", "items", "enum", "description"}


def check(schema):
    assert schema.keys() <= ALLOWED and isinstance(schema["type"], str)
    assert ("items" in schema) == (schema["type"] == "array")
    assert set(schema.get("required", ())) <= schema.get("properties", {}).keys()
    for inner in [*schema.get("properties", {}).values(), *([schema["items"]] if "items" in schema else [])]:
        check(inner)


@pytest.mark.parametrize("name", tools.ALL)
def test_schemas_suit_the_strictest_client(name):
    schema = schemas.listing(tools.load(name))["inputSchema"]
    jsonschema.Draft202012Validator.check_schema(schema)
    check(schema)


@pytest.mark.parametrize("era", ["legacy", "modern"])
def test_the_default_list_has_ten_tools_in_under_11000_bytes(tmp_path, era):
    meta = {"io.modelcontextprotocol/protocolVersion": "2026-07-28", "io.modelcontextprotocol/clientCapabilities": {}}
    wire = Wire("--project", tmp_path)
    with ExitStack() as stack:
        # Entering makes the legacy handshake.
        stack.enter_context(wire) if era == "legacy" else stack.push(wire)
        params = {"_meta": meta} if era == "modern" else {}
        wire.send({"jsonrpc": "2.0", "id": 99, "method": "tools/list", "params": params})
        line = wire.process.stdout.readline()
    assert len(line) < 11_000
    assert len(json.loads(line)["result"]["tools"]) == 10


def test_the_optional_tools_are_offered_on_request():
    assert set(tools.offered(everything=True)) - set(tools.offered()) == {
        "interpret_request",
        "start_workflow",
        "manage_agents",
        "manage_sprints",
    }


def test_tools_marked_read_only_write_nothing(local):
    change = local.add(login={})["change"]
    for name in tools.offered(everything=True, read_only=True):
        required = schemas.of_model(tools.load(name).arguments).get("required", ())
        local.call(name, **dict.fromkeys(required, "pause login"))
    assert local.get_overview()["change"] == change


def test_the_reference_pages_and_snapshots_match_the_code():
    for path, text in files().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is out of date: run python scripts/reference.py"
