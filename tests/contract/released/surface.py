"""Describe what programs can rely on, as short lines of text.

`offers` lists what exists: a later release may only add to it. `requires` lists, for each tool, command and
function, what a caller must give: a later release may only take from it.
"""

import ast
import asyncio
import dataclasses
import inspect
import json
import re
from http.client import HTTPConnection
from pathlib import Path
from types import NoneType
from typing import get_args
from urllib.parse import urlsplit

import click
from mcp import Client

import taskwave
from taskwave import tools
from taskwave.cli import main
from taskwave.model.errors import Code
from taskwave.model.settings import Settings
from taskwave.server.app import build

try:
    from taskwave.server.http.serve import running
except ModuleNotFoundError:  # where release 3022c86 has it
    from taskwave.server.http import running

JSON_TYPES = {str: "string", int: "number", float: "number", bool: "boolean", list: "array", dict: "object"}
HELLO = {"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": {"name": "test", "version": "0"}}


class Surface:
    def __init__(self):
        self.offers = set()
        self.requires = {}

    def offer(self, line):
        self.offers.add(line)

    def require(self, owner, names):
        self.requires[owner] = sorted(names)


def add_schema(surface, place, schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for choice in schema.get("anyOf", ()):
        add_schema(surface, place, choice, definitions)
    if schema.get("type", "null") != "null":
        surface.offer(f"{place} takes {schema['type']}")
    if schema.get("type") == "number":
        surface.offer(f"{place} takes integer")
    for value in schema.get("enum", ()):
        surface.offer(f"{place} takes the value {value}")
    if "items" in schema:
        add_schema(surface, f"{place}[]", schema["items"], definitions)
    if "properties" in schema:
        surface.require(place, schema.get("required", ()))
        for name, inner in schema["properties"].items():
            add_schema(surface, f"{place}.{name}", inner, definitions)


def add_tools(surface):
    """From the classes that read the arguments, since a tool accepts some that it does not list."""
    for name in tools.ALL:
        schema = tools.load(name).arguments.model_json_schema()
        add_schema(surface, f"tool {name}", schema, schema.get("$defs", {}))
    for name in tools.offered():
        surface.offer(f"tool {name} is offered by default")
    for name in tools.offered(everything=True, read_only=True):
        surface.offer(f"tool {name} is offered when read-only")
    for code in get_args(Code):
        surface.offer(f"error code {code}")


def add_reply(surface, place, value):
    if value is not None:
        surface.offer(f"{place} is {JSON_TYPES[type(value)]}")
    if isinstance(value, dict):
        for name, inner in value.items():
            add_reply(surface, f"{place}.{name}", inner)
    elif isinstance(value, list):
        for inner in value:
            add_reply(surface, f"{place}[]", inner)


def add_command(surface, place, command, parent=None):
    surface.offer(place)
    # click keeps the help option that it first makes, so the context must be like a real one.
    context = click.Context(command, parent, **command.context_settings)
    required, position = [], 0
    for parameter in command.get_params(context):
        if isinstance(parameter, click.Argument):
            position += 1
            names, kind = [f"argument {position}"], "takes a value"
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
            kind = "is a switch" if parameter.is_flag else "takes a value"
        if parameter.required:
            required.append(names[0])
        for name in names:
            surface.offer(f"{place} {name} {kind}")
            if parameter.multiple or parameter.nargs == -1:
                surface.offer(f"{place} {name} repeats")
            if parameter.envvar:
                surface.offer(f"{place} {name} is read from {parameter.envvar}")
            for choice in getattr(parameter.type, "choices", ()):
                surface.offer(f"{place} {name} takes the value {choice}")
    surface.require(place, required)
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            add_command(surface, f"{place} {name}", command.get_command(context, name), context)


def add_settings(surface):
    for field in dataclasses.fields(Settings):
        for kind in set(get_args(field.type) or [field.type]) - {NoneType}:
            surface.offer(f"setting {field.name} takes {kind.__name__}")
    # A variable counts where the code has its exact name as a string or a keyword. Prose does not count.
    for path in Path(taskwave.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)) if "TASKWAVE_" in source else ():
            name = node.value if isinstance(node, ast.Constant) else getattr(node, "arg", None)
            if isinstance(name, str) and re.fullmatch("TASKWAVE_[A-Z_]+", name):
                surface.offer(f"variable {name}")


def add_function(surface, place, function):
    surface.offer(f"{place} is {'awaited' if inspect.iscoroutinefunction(function) else 'called'}")
    required = []
    for position, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            surface.offer(f"{place} takes any {each.kind.description} arguments")
            continue
        name = each.name if each.kind is each.KEYWORD_ONLY else f"argument {position}"
        if each.kind is not each.KEYWORD_ONLY:
            surface.offer(f"{place} takes {name}")
        if each.kind is not each.POSITIONAL_ONLY:
            surface.offer(f"{place} takes {name} by the name {each.name}")
        if each.default is each.empty:
            required.append(name)
        else:
            surface.offer(f"{place} has {each.default!r} for {name} by default")
    surface.require(place, required)


def add_python(surface):
    for name in taskwave.__all__:
        public = getattr(taskwave, name)
        add_function(surface, f"python {name}", public)
        for method, function in inspect.getmembers(public, inspect.isfunction) if inspect.isclass(public) else ():
            if not method.startswith("_"):
                add_function(surface, f"python {name}.{method}", function)
    error = taskwave.TaskwaveError("cycle", "It loops.", path=["tw-1"])
    for name in ("code", "message", "details"):
        surface.offer(f"python TaskwaveError.{name} is {getattr(error, name)!r}")


async def add_mcp(surface, project):
    async with Client(build(project, tools.ALL)) as client:
        for tool in (await client.list_tools()).tools:
            surface.offer(f"tool {tool.name} is listed")
        for resource in (await client.list_resources()).resources:
            surface.offer(f"resource {resource.uri} is {resource.mime_type}")
        for template in (await client.list_resource_templates()).resource_templates:
            surface.offer(f"template {template.uri_template} is {template.mime_type}")
        for prompt in (await client.list_prompts()).prompts:
            place, arguments = f"prompt {prompt.name}", prompt.arguments or ()
            surface.offers |= {place, *(f"{place} takes {each.name}" for each in arguments)}
            surface.require(place, [each.name for each in arguments if each.required])


def add_routes(surface, server):
    """Ask a running server, so that it does not matter how the routes are declared."""
    headers = {
        "Authorization": f"Bearer {server.tokens.full}",
        "Content-Type": "application/json",
        "Accept": "application/json, text/event-stream",
    }

    def ask(method, path, body=None, shown=None):
        connection = HTTPConnection(urlsplit(server.url).netloc, timeout=60)
        try:
            connection.request(method, path, body and json.dumps(body), headers)
            response = connection.getresponse()
            surface.offer(f"route {method} {shown or path} answers {response.status}")
            if session := response.headers["Mcp-Session-Id"]:
                headers["Mcp-Session-Id"] = session
            is_stream = response.headers.get_content_type() == "text/event-stream"
            return "" if is_stream else response.read().decode()
        finally:
            connection.close()

    ask("POST", "/mcp", {"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": HELLO})
    ask("GET", "/mcp")
    ask("DELETE", "/mcp")
    ask("GET", "/events")
    add_reply(surface, "route GET /health: reply", json.loads(ask("GET", "/health")))
    ask("GET", "/" + re.search(r'static/[^"]+', ask("GET", "/"))[0], shown="/static/{name}")
    for page in ("plan", "task?id=tw-1", "search?text=Shop", "pulse"):
        ask("GET", f"/board/{page}")
    ask("POST", "/api/get_overview")
    ask("POST", "/api/create_tasks", {"tasks": [{"title": "Sweep"}]})
    ask("POST", "/api/undo", shown="/api/undo with no change")
    ask("POST", "/api/update_task", {"id": "tw-1", "action": "approve"}, shown="/api/update_task out of turn")
    add_reply(surface, "route POST /api/nothing: reply", json.loads(ask("POST", "/api/nothing")))


async def add_servers(surface):
    async with taskwave.open(Path.cwd(), db="served.db") as plan:
        await plan.call("create_tasks", tasks=[{"title": "Shop"}])
        await add_mcp(surface, plan._project)
        async with running(plan._project) as server:
            await asyncio.to_thread(add_routes, surface, server)


def describe(replies):
    """The surface of the installed code, given the scenario's replies. It writes in the working folder."""
    surface = Surface()
    add_tools(surface)
    add_command(surface, "command taskwave", main)
    add_settings(surface)
    add_python(surface)
    asyncio.run(add_servers(surface))
    for name, reply in replies:
        add_reply(surface, f"{name}: reply", reply)
    return {"offers": sorted(surface.offers), "requires": dict(sorted(surface.requires.items()))}
