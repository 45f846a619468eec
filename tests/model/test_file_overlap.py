import pytest

from taskwave.model.file_overlap import overlap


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
