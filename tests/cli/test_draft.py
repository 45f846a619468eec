import json

import pytest

from tests.llm.support import CYCLIC, GOOD
from tests.support import cli

DOCUMENT = "# Café shop\n\nIt sells teapots.\n\n## Payment\n\nBy card."
PLAN = GOOD | {"title": "Open the shop", "criteria": ["A teapot can be bought"]}


@pytest.fixture
def document(tmp_path):
    path = tmp_path / "needs.md"
    path.write_text(DOCUMENT, encoding="utf-8")
    return path


def preview(*arguments, **options):
    return json.loads(cli("draft", *arguments, "--json", **options).stdout)


def test_the_plan_is_shown_and_then_saved_as_one_change(local, host, document):
    host.will_say(PLAN)
    result = cli("draft", document, "--guidance", "No database", "--agent", "ada", input="y\n")

    shown, _, after = result.stdout.partition("Save this plan?")
    for words in ("Open the shop", "A teapot can be bought", "1. Write the API  40 min", "api.py", "after 1, 2"):
        assert words in shown
    assert "Saved as tw-1, with 3 steps" in after
    saved = local.get("tw-1", history=True)
    assert (saved["title"], saved["description"], saved["criteria"]) == ("Open the shop", DOCUMENT, PLAN["criteria"])
    assert saved["history"][0]["agent"] == "ada"
    overview = local.get_overview()
    assert (overview["change"], overview["ready"], overview["model_usage"]["calls"]) == (1, ["tw-2", "tw-3"], 1)
    assert DOCUMENT in host.question()
    assert "No database" in host.question()


@pytest.mark.parametrize(
    ("flags", "typed"), [((), "n\n"), ((), ""), (("--dry-run", "--yes"), "y\n"), (("--json",), "y\n")]
)
def test_without_a_yes_no_file_is_made(host, document, tmp_path, flags, typed):
    result = cli("draft", document, *flags, input=typed)
    assert result.exit_code == 0
    assert "Write the API" in result.stdout
    assert list(tmp_path.iterdir()) == [document]


def test_a_draft_that_is_turned_down_still_counts_its_cost(goal, host, document):
    cli("draft", document, input="n\n")
    overview = goal.get_overview()
    assert (overview["change"], overview["model_usage"]["calls"]) == (1, 1)


def test_a_cyclic_plan_is_corrected_before_it_is_shown(host, document):
    host.will_say(CYCLIC, PLAN)
    reply = preview(document, "--yes", "--title", "Mine")
    assert (reply["title"], reply["steps"], reply["ids"][0], reply["change"]) == ("Mine", GOOD["steps"], "tw-1", 1)


def test_with_no_model_it_offers_the_template_which_real_steps_replace(local, document):
    document.write_text("# Café shop\n\nIt sells teapots.", encoding="utf-8")
    result = cli("draft", document, "--yes")
    assert "Analyze: Café shop" in result.stdout
    assert "TASKWAVE_MODEL" in result.stderr
    assert local.decompose_task(id="tw-1", steps=["Real"])["replaced"] == ["tw-2", "tw-3", "tw-4"]


def test_with_no_model_the_steps_are_the_document_s_headings_and_lists(local, document):
    document.write_text(
        "# Shop\n## Background\n- We sell tea\n## Payment\nBy card.\n1. Pick a bank\n   - a cheap one\n2. Sign up\n"
        "### Acceptance criteria\n- A card is charged\n## Basket\n- [x] Draw it\n- [ ] Build it\n"
        "## Out of scope\n- An app\n## Success criteria\n- A teapot is sold\n"
    )
    reply = preview(document, "--yes", "--guidance", "Be brief")
    assert (reply["planner"], reply["criteria"]) == ("document", ["A teapot is sold"])
    assert [(step["title"], step.get("parent"), step.get("depends_on")) for step in reply["steps"]] == [
        ("Payment", None, None),
        ("Pick a bank", "s1", None),
        ("Sign up", "s1", ["s2"]),
        ("Basket", None, None),
        ("Build it", "s4", None),
    ]
    assert (local.get(2)["criteria"], local.get(3)["description"]) == (["A card is charged"], "- a cheap one")
    said = " ".join(reply["warnings"])
    assert all(words in said for words in ('"Background", "Draw it", "Out of scope"', "--guidance"))


def test_links_are_shown_by_the_numbers_of_the_steps(host, document):
    host.will_say({"steps": [{"key": "a", "title": "A"}, {"title": "B", "informed_by": ["a"]}]})
    assert "informed_by: 1" in cli("draft", document, "--dry-run").stdout


def test_the_models_words_cannot_drive_the_terminal(host, document):
    host.will_say({"steps": [{"title": "\x1b[2J[bold]A", "description": "\x1b]0;x\x07", "tags": ["\x1b[1m"]}]})
    shown = cli("draft", document, "--dry-run").stdout
    assert "[bold]A" in shown
    assert "\x1b" not in shown


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_document_saved_on_windows_reads_the_same(local, document, encoding):
    document.write_bytes(DOCUMENT.replace("\n", "\r\n").encode(encoding))
    assert preview(document, "--yes")["title"] == "Café shop"
    assert local.get("tw-1")["description"] == DOCUMENT


def test_another_code_page_must_be_named(document):
    document.write_bytes("# Магазин чайников".encode("cp1251"))
    assert "taskwave draft --encoding" in preview(document)["error"]["message"]
    assert preview(document, "--encoding", "cp1251")["title"] == "Магазин чайников"


@pytest.mark.parametrize("text", ["Just prose.", "## Background\n\n## Needs", "```\n# not a heading"])
def test_a_document_with_no_title_is_named_after_its_file(document, text):
    document.write_text(text)
    assert preview(document)["title"] == "needs"


def test_standard_input_is_a_document():
    assert preview("-", input="Sell teapots\nOnline.")["title"] == "Sell teapots"


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        (None, "not_found", "no such file"),
        (b" \r\n", "invalid_input", "empty"),
        (b"%PDF-1.7 ...", "invalid_input", "Save it as Markdown"),
        (b"\x89PNG\r\n\x1a\n\0", "invalid_input", "Give a Markdown or plain text file"),
        pytest.param(b"x" * 200_001, "limit_exceeded", "Draft it in parts", id="too long"),
    ],
)
def test_a_bad_file_is_explained_and_costs_no_call(host, tmp_path, content, code, cause):
    if content is not None:
        (tmp_path / "bad.md").write_bytes(content)
    error = preview("bad.md")["error"]
    assert (error["code"], host.requests) == (code, [])
    assert error["message"].startswith("bad.md")
    assert cause in error["message"]


def test_a_broken_store_costs_no_call(host, document):
    assert preview(document, "--db", document)["error"]["code"] == "store_unavailable"
    assert host.requests == []
