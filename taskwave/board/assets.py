"""The page's files, joined into one script and one stylesheet for a browser, or one document for an MCP host."""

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
# Later rules win, so the shared styles come first.
_FIRST_STYLES = ("shared/base.css", "shared/")


@cache
def static() -> dict[str, str]:
    """Return the text of every file, by its path below `static/`, and of the joined `all.js` and `all.css`.

    Requests are looked up in this table, so a path from a request never reaches the disk.
    """
    found = dict(_read_folder(files("taskwave.board") / "static", ""))
    sheets = [name for name in found if name.endswith(".css")]
    sheets.sort(key=lambda name: ([not name.startswith(first) for first in _FIRST_STYLES], name))
    return found | {"all.css": "".join(found[name] for name in sheets), "all.js": _script("in-browser.js", found)}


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
    style, script = static()["all.css"], _script("in-host.js", static())
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta name="version" content="{__version__}"><title>Taskwave</title><style>{style}</style></head>'
        f'<body><script type="module">{script}</script></body></html>'
    )


def _script(start: str, sources: dict[str, str]) -> str:
    """Join a module and all that it imports into one script. Modules must not import each other in a cycle."""
    linked: dict[str, str] = {}
    _link(start, sources, linked)
    return "const modules = {};\n" + "".join(linked.values())


def _link(name: str, sources: dict[str, str], linked: dict[str, str]) -> None:
    """Add a module to `linked`, after the modules that it imports. Each is wrapped in a function for its own scope."""
    if name in linked:
        return
    source = sources[name]
    for names, relative in _IMPORT.findall(source):
        needed = posixpath.normpath(posixpath.join(posixpath.dirname(name), relative))
        _link(needed, sources, linked)
        source = source.replace(f'import {names} from "{relative}";', f'const {names} = modules["{needed}"];')
    exported = ", ".join(export for _, export in _EXPORT.findall(source))
    body = _EXPORT.sub(r"\1", source)
    linked[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();\n'
