"""The page's files, one by one for a browser, or as a single document for an MCP host."""

import posixpath
import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

from taskwave import __version__

# Not from `mimetypes`: on Windows that reads the registry, which is often wrong about ".js".
MEDIA_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}

# No inline code, nothing from elsewhere, and no way for a script to turn a string into markup.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)

# The only forms of import and export that the modules use.
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "(\.[\w./-]+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|const|class) (\w+))", re.MULTILINE)
_STYLESHEET = re.compile(r'<link rel="stylesheet" href="static/([\w/-]+\.css)">')


@cache
def static() -> dict[str, str]:
    """Return the text of every file, by its path below `static/`.

    Requests are looked up in this table, so a path from a request never reaches the disk.
    """
    return dict(_read_folder(files("taskwave.board") / "static", ""))


def _read_folder(folder: Traversable, prefix: str) -> Iterator[tuple[str, str]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _read_folder(entry, f"{prefix}{entry.name}/")
        elif entry.name.rpartition(".")[2] in MEDIA_TYPES:
            yield prefix + entry.name, entry.read_text(encoding="utf-8")


@cache
def single_page() -> str:
    """Build the MCP App as one HTML document.

    A host loads no other file, so styles and modules are inlined. The host sets the content security policy.
    """
    style = "".join(static()[name] for name in _STYLESHEET.findall(static()["index.html"]))
    modules: dict[str, str] = {}
    _link("in-host.js", modules)
    script = "const modules = {};\n" + "".join(modules.values())
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta name="version" content="{__version__}"><title>Taskwave</title><style>{style}</style></head>'
        f'<body><script type="module">{script}</script></body></html>'
    )


def _link(name: str, linked: dict[str, str]) -> None:
    """Add a module to `linked`, after the modules that it imports. Each is wrapped in a function for its own scope."""
    if name in linked:
        return
    source = static()[name]
    for names, relative in _IMPORT.findall(source):
        needed = posixpath.normpath(posixpath.join(posixpath.dirname(name), relative))
        _link(needed, linked)
        source = source.replace(f'import {names} from "{relative}";', f'const {names} = modules["{needed}"];')
    exported = ", ".join(export for _, export in _EXPORT.findall(source))
    body = _EXPORT.sub(r"\1", source)
    linked[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();\n'
