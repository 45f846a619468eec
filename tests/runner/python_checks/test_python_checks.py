"""Each case is a file set with two edits, which are applied alone and then together."""

from pathlib import Path
from textwrap import dedent

import pytest

import taskwave
from taskwave.runner.python_checks import find_clashes


def edited(files, edit):
    """An edit gives a file new text, None to delete it, or a pair: what to replace, and with what."""
    files = dict(files)
    for path, change in edit.items():
        if isinstance(change, tuple):
            assert change[0] in files[path]
            change = files[path].replace(*change, 1)
        files[path] = change
    return {path: text for path, text in files.items() if text is not None}


def clashes(base, ours, theirs):
    merged = edited(edited(base, ours), theirs)
    found = find_clashes([(merged, [edited(base, ours), edited(base, theirs)])], merged, str.encode)
    return [(clash.kind, clash.path) for clash in found], found


LIB = dedent("""\
    import os
    # top
    LIMIT = 3
    def area(width, height):
        return width * height
    class Base:
        def close(self): ...
    class Shop(Base):
        def __init__(self, name):
            self.name = name
        def total(self, tax): ...
        # method
    @dataclass
    class Point:
        x: int
        y: int
    def open_shop() -> Shop: ...
    # end
    """)
BASE = {"src/pkg/__init__.py": "from .lib import Shop\n", "src/pkg/lib.py": LIB, "other.py": "LIMIT = 9\n"}


def lib(old, new):
    return {"src/pkg/lib.py": (old, new)}


def app(text):
    return {"app.py": text + "\n"}


RENAME = lib("def area", "def surface")
WIDEN = lib("height):", "height, unit):")
CALL = app("from pkg.lib import area\narea(1, 2)")
NO_TOTAL = lib("def total", "def sum")

BROKEN = {
    "imported name": ("removed", RENAME, CALL),
    "module attribute": ("removed", RENAME, app("import pkg.lib\npkg.lib.area(1, 2)")),
    "aliased module": ("removed", RENAME, app("from pkg import lib as l\nl.area")),
    "star import": ("removed", RENAME, app("from pkg.lib import *\narea(1, 2)")),
    "import in a function": ("removed", RENAME, app("def f():\n    from pkg.lib import area")),
    "relative import": ("removed", RENAME, {"src/pkg/new.py": "from .lib import area\n"}),
    "name in the same file": ("removed", RENAME, lib("# end", "def f(): return area(1, 2)")),
    "constant": ("removed", lib("LIMIT = 3", ""), app("from pkg.lib import LIMIT")),
    "unused import": ("removed", lib("import os", ""), lib("# end", "HOME = os.getcwd()")),
    "module": ("removed", {"other.py": None}, app("import other")),
    "re-export": ("removed", {"src/pkg/__init__.py": ""}, app("from pkg import Shop")),
    "method on self": ("removed", NO_TOTAL, lib("# method", "def bill(self): self.total(1)")),
    "method on an instance": ("removed", NO_TOTAL, app("from pkg import Shop\ns = Shop('a')\ns.total(1)")),
    "annotated argument": (
        "removed",
        NO_TOTAL,
        app("from pkg import Shop\ndef f(s: Shop | None): s.total(1)"),
    ),
    "returned instance": ("removed", NO_TOTAL, app("from pkg.lib import open_shop\nopen_shop().total(1)")),
    "inherited method": (
        "removed",
        lib("def close", "def end"),
        app("from pkg import Shop\nShop('a').close()"),
    ),
    "instance attribute": ("removed", lib("self.name", "self.title"), app("import pkg\npkg.Shop('a').name")),
    "new parameter": ("signature", WIDEN, CALL),
    "dropped parameter": ("signature", lib("width, height):", "width):"), CALL),
    "keyword only": ("signature", lib("width, height):", "width, *, height):"), CALL),
    "swapped parameters": ("signature", lib("width, height):", "height, width):"), CALL),
    "now async": ("signature", lib("def area", "async def area"), CALL),
    "renamed keyword": ("signature", lib("height):", "h):"), app("import pkg.lib as l\nl.area(1, height=2)")),
    "constructor": ("signature", lib("self, name", "self, name, city"), app("import pkg\npkg.Shop('a')")),
    "method": ("signature", lib("self, tax", "self"), lib("# method", "def bill(self): self.total(1)")),
    "dataclass": (
        "signature",
        lib("y: int", "y: int\n    z: int"),
        app("import pkg.lib as l\nl.Point(1, 2)"),
    ),
    "super": (
        "signature",
        lib("self, name", "self, name, city"),
        app("import pkg\nclass Bar(pkg.Shop):\n    def __init__(self): super().__init__('a')"),
    ),
    "function twice": ("duplicate", lib("# top", "def f(): 1"), lib("# end", "def f(): 2")),
    "class twice": ("duplicate", lib("# top", "class C: ..."), lib("# end", "class C: ...")),
    "constant twice": ("duplicate", lib("# top", "PORT = 1"), lib("# end", "PORT = 2")),
    "method twice": (
        "duplicate",
        lib("# method", "def f(self): 1"),
        lib("    def total", "    def f(self): 2\n    def total"),
    ),
    "two sources": ("import", lib("# top", "from json import load"), lib("# end", "from pickle import load")),
    "import and def": ("import", lib("# top", "from json import load"), lib("# end", "def load(): ...")),
    "same alias": ("import", lib("# top", "import json as j"), lib("# end", "import jinja2 as j")),
}

SOUND = {
    "optional parameter": (lib("height):", "height, unit=1):"), CALL),
    "renamed positional": (lib("width, height):", "w, h):"), CALL),
    "spread arguments": (WIDEN, app("from pkg.lib import area\narea(*[1, 2, 3])")),
    "decorator that may supply it": (lib("def area(", "@inject\ndef area(db, "), CALL),
    "moved and re-exported": (lib("def area", "from x import area\ndef g"), CALL),
    "module __getattr__": (lib("def area(width, height)", "def __getattr__(name)"), CALL),
    "moved to an unknown base": (
        {"src/pkg/lib.py": LIB.replace("def total", "def sum").replace("(Base)", "(Model)")},
        app("from pkg import Shop\nShop('a').total(1)"),
    ),
    "local of the same name": (RENAME, lib("# end", "def f(area): return [area for area in area]")),
    "same name in another module": (lib("LIMIT = 3", ""), app("from other import LIMIT")),
    "third-party import": (RENAME, app("import requests\nrequests.area()")),
    "fault of one side alone": (RENAME, app("from pkg.lib import nothing\nundefined()")),
    "file that never parsed": (RENAME, app("print 'old'")),
    "same import twice": (lib("# top", "import json"), lib("# end", "import json")),
    "submodules of one package": (lib("# top", "import xml.dom"), lib("# end", "import xml.sax")),
    "same constant twice": (lib("# top", "PORT = 1"), lib("# end", "PORT = 1")),
    "fallback": (lib("# top", "from a import f"), lib("# end", "if old:\n    def f(): ...")),
    "overload": (lib("# top", "@overload\ndef f(): ..."), lib("# end", "def f(): ...")),
    "module made a package": ({"other.py": None, "other/__init__.py": "LIMIT = 9"}, app("import other")),
}


@pytest.mark.parametrize(("kind", "ours", "theirs"), BROKEN.values(), ids=BROKEN)
def test_a_broken_merge_is_reported_once(kind, ours, theirs):
    assert clashes(BASE, ours, theirs)[0] == [(kind, next(iter(theirs)))]


@pytest.mark.parametrize(("ours", "theirs"), SOUND.values(), ids=SOUND)
def test_a_sound_merge_passes(ours, theirs):
    assert clashes(BASE, ours, theirs)[0] == []


def test_a_report_names_the_line_the_name_and_both_files():
    [clash] = clashes(BASE, WIDEN, CALL)[1]
    assert str(clash).startswith("app.py:2: the signature of area changed")
    assert "'unit'" in clash.message
    assert clash.files == ["app.py", "src/pkg/lib.py"]


def test_one_class_imported_by_two_routes_is_no_clash():
    base = BASE | app("# a\n# b")
    ours, theirs = ("# a", "from pkg import Shop"), ("# b", "from pkg.lib import Shop")
    assert clashes(base, {"app.py": ours}, {"app.py": theirs})[0] == []


def test_imports_that_form_a_circle_only_together_clash():
    base = {"a.py": "# top\ndef f(): ...\n", "b.py": "# top\ndef g(): ...\n"}
    ours = {"a.py": ("# top", "from b import g")}
    assert clashes(base, ours, {"b.py": ("# top", "from a import f")})[0] == [
        ("import", "a.py"),
        ("import", "b.py"),
    ]
    assert clashes(base, ours, {"b.py": ("...", "from a import f")})[0] == []


def test_a_module_may_import_from_a_package_that_goes_on_to_import_it():
    base = {"p/__init__.py": "X = 1\n# end\n", "p/a.py": "# top\ndef f(): ...\n"}
    ours, theirs = {"p/__init__.py": ("# end", "from p.a import f")}, {"p/a.py": ("# top", "from p import X")}
    assert clashes(base, ours, theirs)[0] == []


def test_a_file_that_parses_on_each_side_but_not_merged_is_reported():
    base = {"a.py": "f(\n    a,\n    b,\n    #\n)\n"}
    assert clashes(base, {"a.py": ("b,", "b=1,")}, {"a.py": ("#", "c,")})[0] == [("syntax", "a.py")]


def test_an_old_fault_is_not_blamed_on_a_rename():
    twice = "def f(): 1\ndef f(): 2\n"
    merged = {"new.py": twice + "x = 1\n"}
    sides = [{"new.py": "def f(): 2\n"}, {"old.py": twice + "x = 1\n"}]
    assert find_clashes([(merged, sides)], merged, str.encode) == []


def test_loops_and_deep_nesting_do_not_stop_the_check():
    odd = "from app import a\na = b\nb = a\nclass C(D, D): ...\nclass D(C, C): ...\n"
    odd += "C().x\na.y()\nfrom app import *\nz\n"
    deep = "n = " + "+".join(["1"] * 900) + "\nc" + ".d()" * 400
    assert clashes(BASE, RENAME, app(odd + deep + "\nfrom pkg.lib import area"))[0] == [("removed", "app.py")]


def test_a_rename_in_real_code_is_found_at_its_use():
    root = Path(taskwave.__file__).parent
    base = {f"taskwave/model/{path.name}": path.read_text() for path in (root / "model").glob("*.py")}
    ours = {"taskwave/model/text.py": ("def clip(", "def shorten(")}
    theirs = app("from taskwave.model import text\ntext.clip('a', 1)\ntext.one_line('a')")
    assert [str(clash) for clash in clashes(base, ours, theirs)[1]] == [
        "app.py:2: text.clip is used here, but was removed or renamed"
    ]
