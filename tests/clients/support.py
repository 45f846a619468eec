import json
import tomllib

from taskwave.clients import jsonc
from tests.support import cli


def setup(*arguments):
    result = cli("setup", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def refusal(*arguments):
    result = cli("setup", *arguments, "--json")
    assert result.exit_code == 1
    return json.loads(result.stdout)["error"]


def parsed(path):
    return (tomllib.loads if path.suffix == ".toml" else jsonc.loads)(path.read_text(encoding="utf-8-sig"))


def arguments_in(path):
    return parsed(path)["mcpServers"]["taskwave"]["args"]


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
