"""Rebuild the JavaScript libraries that ship with the board, and the file of their licences.

    python scripts/board_libraries.py            # the versions in versions.json
    python scripts/board_libraries.py --latest   # the newest versions, which it then records

It needs Node. npm fetches the packages from whichever registry it is set up to use.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

VENDOR = Path(__file__).resolve().parents[1] / "taskwave" / "board" / "static" / "vendor"
_DRAG = "@atlaskit/pragmatic-drag-and-drop"

# Each file to build, with the names that it exports and the import that gives each name.
BUNDLES = {
    "markdown-it.js": {"markdownIt": 'import markdownIt from "markdown-it"'},
    "diff.js": {name: f'import {{ {name} }} from "diff"' for name in ("parsePatch", "diffWordsWithSpace")},
    "yaml.js": {name: f'import {{ {name} }} from "yaml"' for name in ("parseDocument", "isMap", "isScalar", "isSeq")},
    "drag-and-drop.js": {
        "draggable": f'import {{ draggable }} from "{_DRAG}/adapter/element-adapter"',
        "dropTargetForElements": f'import {{ dropTargetForElements }} from "{_DRAG}/adapter/element-adapter"',
    },
}


def _run(folder: Path, program: str, *arguments: str) -> str:
    command = [shutil.which(program) or sys.exit(f"This script needs {program}. Install Node."), *arguments]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def _manifest(package: Path) -> dict[str, str]:
    found: dict[str, str] = json.loads((package / "package.json").read_text(encoding="utf-8"))
    return found


def _bundle(folder: Path, imports: dict[str, str]) -> str:
    """Build one module. Its exports have the only form that `taskwave/board/assets.py` can link."""
    entry = ";\n".join([*imports.values(), f"export {{ {', '.join(imports)} }}"])
    (folder / "entry.js").write_text(entry, encoding="utf-8")
    flags = ["--bundle", "--minify", "--format=iife", "--global-name=library", "--legal-comments=none"]
    code = _run(folder, "npm", "exec", "--no", "--", "esbuild", "entry.js", *flags)
    # The MCP App holds this code inside a script element, where these two would confuse the HTML parser.
    code = code.replace("<!--", "\\x3C!--").replace("<script", "\\x3Cscript")
    exports = "".join(f"export const {name} = library.{name};\n" for name in imports)
    return f"// Built by scripts/board_libraries.py. Do not edit. The licences are in LICENSES.txt.\n{code}{exports}"


def _licences(folder: Path) -> str:
    """Collect the licence of each library, and of every package that it depends on."""
    parts = []
    for package in map(Path, sorted(_run(folder, "npm", "ls", "--omit=dev", "--all", "--parseable").splitlines()[1:])):
        about = _manifest(package)
        files = sorted(file for file in package.iterdir() if file.name.upper().startswith(("LICEN", "NOTICE")))
        text = "\n".join(file.read_text(encoding="utf-8").strip() for file in files)
        heading = f"{about['name']} {about['version']} ({about['license']})"
        parts.append(f"{heading}\n{'=' * len(heading)}\n\n{text or 'The package holds no licence file.'}\n")
    return "\n\n".join(parts)


def main() -> None:
    """Install the packages in a temporary folder, and write the results into the board's `vendor` folder."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--latest", action="store_true", help="update every library to its newest version")
    latest = parser.parse_args().latest
    versions = json.loads((VENDOR / "versions.json").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wanted = dict.fromkeys(versions, "latest") if latest else versions
        project = {"private": True, "dependencies": wanted, "devDependencies": {"esbuild": "*"}}
        (folder / "package.json").write_text(json.dumps(project), encoding="utf-8")
        _run(folder, "npm", "install", "--ignore-scripts", "--no-audit", "--no-fund")
        built = {file: _bundle(folder, imports) for file, imports in BUNDLES.items()}
        built["LICENSES.txt"] = _licences(folder)
        installed = {package: _manifest(folder / "node_modules" / package)["version"] for package in versions}
        built["versions.json"] = json.dumps(installed, indent=2) + "\n"
    for file, text in built.items():
        (VENDOR / file).write_text(text, encoding="utf-8", newline="\n")
        print(f"{file}: {len(text):,} characters")


if __name__ == "__main__":
    main()
