import random
import re
from itertools import product

import pytest

from taskwave.model.files import overlap as file_overlap
from taskwave.model.files import patterns as file_patterns
from taskwave.model.files.locks import Locks
from taskwave.model.files.overlap import FileIndex, overlap
from taskwave.service.core.project_paths import ProjectPaths


@pytest.mark.parametrize(
    ("a", "b", "shared"),
    [
        ("src/a.py", "src/a.py", True),
        ("./src//a.py", "src\\A.py", True),
        ("src", "src/deep/a.py", True),
        ("src/", "src/*.py", True),
        ("src/*", "src/deep/a.py", True),
        ("src/*.py", "src/a.py", True),
        ("src/**", "src/deep/a.py", True),
        ("src/**/*.py", "src/a.py", True),
        ("**/test_*.py", "tests/*.py", True),
        ("*.py", "src/a.py", True),
        ("src/a*", "src/*b", True),
        ("app/[id]/page.tsx", "app/[id]/page.tsx", True),
        (".", "anything/at/all", True),
        ("docs/v1.0", "docs/v1.0/a.md", True),
        (".github", ".github/workflows/*.yml", True),
        ("src", "**/*.py", True),
        ("/abs/project/src/a.py", "src/a.py", True),
        ("C:\\project\\src\\a.py:3", "src/*.py", True),
        ("file:///abs/my%20project/a%20b.py", "a b.py", True),
        (".taskwave/worktrees/tw-3/src/a.py", "src/a.py", True),
        ("lib/{a,b}.py", "lib/a.py", True),
        ("{lib,src/{x,y}}/*.{js,ts}", "src/y/a.ts", True),
        ("lib/" + "{a,b}" * 40, "lib/a.py", True),
        ("part{1..3}.md", "part2.md", True),
        ("a.py:10-20", "a.py:30", True),
        ("a.py#L10-L20", "a.py::test_x", True),
        ("`a.py` (new)", "a.py(10,5)", True),
        ("docs/a (old)", "docs/a (old)/b.md", True),
        ("a.py, b.py", "b.py", True),
        ("src/**.py", "src/deep/a.py", True),
        ("caf\u00e9.py", "CAFE\u0301.py", True),
        (".github", "*.yml", True),
        ("conf.d", "**/*.conf", True),
        ("lib/v1.2", "*.py", True),
        ("app/[...slug]", "app/**/page.tsx", True),
        ("chart.js/", "**/index.js", True),
        ("Stra?e/*.py", "Straße/a.py", True),
        ("STRASSE/a.py", "Straße/a.py", True),
        ("lib\\chart.js\\", "lib/**/*.py", True),
        ("test_*", "test_data/a.py", True),
        ("src/[!A-Z]*.py", "src/tool.py", True),
        ("[!a-z]*.md", "README.md", True),
        ("src/[^a]ool.py", "src/tool.py", True),
        ("src/[[:alpha:]]ool.py", "src/tool.py", True),
        ("src/[A-z]_init__.py", "src/__init__.py", True),
        ("app/\\[id\\]/page.tsx", "app/[id]/page.tsx", True),
        ("app\\[id]\\page.tsx", "app/[id]/page.tsx", True),
        ("app/\\(shop\\)/**", "app/(shop)/cart/page.tsx", True),
        ("app\\(shop)\\cart", "app/(shop)/cart/page.tsx", True),
        ("my\\ notes/a.md", "my notes/a.md", True),
        ("src/Shop.Api", "**/*.cs", True),
        ("src/**/*.@(ts|tsx)", "src/a.ts", True),
        ("./...", "src/a.go", True),
        ("pkg/...", "*.go", True),
        ("src/.../Main.java", "src/com/shop/Main.java", True),
        ("src/license", "**/*.py", True),
        ("@src/a.py", "src/a.py", True),
        ("./*.md", "README.md", True),
        ("./*.md", "docs/a.md", False),
        ("Makefile", "*.py", False),
        (".gitignore", "**/*.py", False),
        (".env", "*.py", False),
        ("README.MD", "*.py", False),
        ("**/a/**/b/*.py", "x/a/b/c.py", True),
        ("**/a/**/b/*.py", "x/b/a/c.py", False),
        ("a/**/a/*.py", "a/b.py", False),
        ("conf.d/", "other/*.conf", False),
        ("src/a.[ch]", "**/b.py", False),
        (".env.local", "*.yml", False),
        ("src/[A-C]*.py", "src/tool.py", False),
        ("/one/a.py", "/other/a.py", False),
        ("/abs/project/src/a.py", "src/b.py", False),
        ("lib/{a,b}.py", "lib/c.py", False),
        ("a.py:10", "b.py:10", False),
        ("routes/:id/a.js", "routes/:name/a.js", False),
        ("src/a.py", "src/b.py", False),
        ("src/a", "src/ab", False),
        ("src/*.py", "src/*.js", False),
        ("src/*.py", "docs/*.py", False),
        ("src/**", "docs/**", False),
        ("src/**/*.py", "src/README.md", False),
        ("*.md", "src/app.py", False),
        ("*.md", "*.py", False),
        ("src/a_*", "src/b_*", False),
    ],
)
def test_patterns_overlap_when_one_file_could_match_both(a, b, shared):
    assert overlap([a], [b]) == (b if shared else None)
    assert overlap([b], [a]) == (a if shared else None)


def test_two_patterns_meet_exactly_if_some_path_matches_both():
    def matching(pattern):
        regex = "".join({"**": "(./)*", "*": "./"}.get(name, f"{name}/") for name in pattern)
        return {path for path in paths if re.fullmatch(regex, path)}

    paths = ["".join(f"{name}/" for name in names) for n in range(9) for names in product("ab", repeat=n)]
    patterns = {
        pattern: matching(pattern) for n in (1, 2, 3, 4) for pattern in product(("a", "b", "*", "**"), repeat=n)
    }
    with_a_gap = [pattern for pattern in patterns if "**" in pattern[:-1]]
    for a, b in product(with_a_gap, patterns):
        assert file_overlap._meet(a, b) == file_overlap._meet(b, a) == (not patterns[a].isdisjoint(patterns[b])), (a, b)


@pytest.mark.parametrize(
    ("entry", "shared"), [("chart.js/", True), ("Shop.Api", True), ("a.py", False), ("*.py", False)]
)
def test_an_absolute_path_in_the_project_is_a_folder_only_if_it_is_written_as_one(tmp_path, entry, shared):
    index = FileIndex(ProjectPaths(tmp_path).in_project)
    index.add(1, [f"{tmp_path}/{entry}"])
    assert any(index.overlaps(["*.conf"])) == shared


@pytest.mark.parametrize("few", [0, 8, 1_000])
@pytest.mark.parametrize("seed", range(3))
def test_the_index_finds_what_comparing_every_pair_finds(monkeypatch, seed, few):
    monkeypatch.setattr(file_overlap, "_FEW", few)
    chance = random.Random(seed)
    names = [
        "a",
        "b",
        "a.py",
        "ab.py",
        "b.py",
        "*",
        "**",
        "*.py",
        "a*",
        "ab*",
        "*b.py",
        "a?.py",
        "[ab]",
        "[]a].py",
        "[a",
    ]
    entries = ["/".join(chance.choices(names, k=chance.randint(1, 4))) for _ in range(120)]
    paths = [file_patterns.read(entry).paths[0] for entry in entries]
    index, held = FileIndex(), set()
    for _ in range(300):
        changed, asked = chance.randrange(120), chance.randrange(120)
        (index.remove if changed in held else index.add)(changed, [entries[changed]])
        held ^= {changed}
        expected = {n for n in held if file_overlap._meet(paths[asked], paths[n])}
        assert {n for n, _ in index.overlaps([entries[asked]])} == expected, entries[asked]


@pytest.mark.parametrize("seed", range(3))
def test_the_quick_check_of_many_entries_agrees_with_the_index(seed):
    chance = random.Random(seed)
    names = ["a", "b", "a.py", "ab.py", "a+b.py", "*", "**", "*.py", "a*", "*a*b*.py", "a?.py", "[ab]", "{a,b}.py"]
    entries = ["/".join(chance.choices(names, k=chance.randint(1, 4))) for _ in range(150)]
    answers = set()
    for _ in range(30):
        index = FileIndex()
        index.add(1, chance.sample(entries, 2))
        locks = Locks(index)
        for entry in entries:
            answers.add(entry in locks)
            assert (entry in locks) == any(index.overlaps([entry])), entry
    assert answers == {True, False}


@pytest.mark.parametrize(
    "shapes",
    [
        ["tests/test_m{}_*.py"],
        ["**/m{}.py"],
        ["src/*_m{}.py"],
        ["src/*/m{}/**"],
        ["**/part{}/*.py"],
        ["src/a/own{}.py", "**/m{}_*.py"],
    ],
)
def test_among_many_globs_each_is_compared_with_few(monkeypatch, shapes):
    compared, meet = [], file_overlap._meet
    monkeypatch.setattr(file_overlap, "_meet", lambda a, b: compared.append(a) or meet(a, b))
    index = FileIndex()
    for n in range(300):
        files = [shape.format(n) for shape in shapes]
        assert not any(index.overlaps(files))
        index.add(n, files)
    assert len(compared) < 2 * 300


def test_plain_paths_are_compared_only_with_their_namesakes(monkeypatch):
    compared = []
    monkeypatch.setattr(file_overlap, "_meet", lambda a, b: compared.append((a, b)))
    overlap([f"src/{n}.py" for n in range(2000)], [f"src/{n}.py" for n in range(1999, 4000)])
    assert compared == [(("src", "1999.py"), ("src", "1999.py"))]
