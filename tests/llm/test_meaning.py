"""Search and similarity with the real embedding model."""

import subprocess
import sys

import pytest

from taskwave.llm.similarity import similarities
from tests.support import ROOT

TITLES = [
    "fix login bug",
    "Login page",
    "Logout button",
    "Password reset email",
    "Rotate logs",
    "Build failure in CI",
    "Sign the contract",
    "Fix crash on startup",
    "Migrate database schema",
    "Write the docs",
    "Delete old backups",
    "Upload photos",
    "Release 41",
    "修复登录错误",
    "b",
]


def found(desk, text, **filters):
    reply = desk.query_tasks(text=text, **filters)
    shown = [task["title"] for task in reply.get("tasks", ())]
    assert reply["total"] == len(shown)
    return shown


@pytest.fixture
def plan(local):
    local.create_tasks(tasks=TITLES)
    return local


def test_other_words_for_the_same_thing_find_it(tw):
    tw.create_tasks(tasks=TITLES)
    wanted = {
        "sign-in failure": ["fix login bug"],
        "documentation": ["Write the docs"],
        "db migration": ["Migrate database schema"],
        "remove the backup": ["Delete old backups"],
        "Image upload": ["Upload photos"],
    }
    assert {text: found(tw, text) for text in wanted} == wanted


def test_what_is_absent_finds_nothing(plan):
    absent = [
        "zebra",
        "nonexistent",
        "billing",
        "garden party",
        "login zebra",
        "sign-in",
        "release 42",
        "录登",
        "?!",
        "of",
    ]
    assert {text: found(plan, text) for text in absent} == {text: [] for text in absent}


def test_a_word_does_not_bring_its_whole_topic(plan):
    assert sorted(found(plan, "login")) == ["Login page", "fix login bug"]
    assert found(plan, "login bug") == ["fix login bug"]


def test_every_match_by_words_comes_before_any_by_meaning(local):
    local.create_tasks(tasks=["Upload photos", {"title": "Tidy up", "description": "An image." + " And more." * 50}])
    local.create_tasks(tasks=["Resize images"])
    assert found(local, "image") == ["Resize images", "Tidy up", "Upload photos"]


def test_meaning_reorders_tasks_that_words_rank_alike(local):
    local.create_tasks(
        tasks=[{"title": t, "description": "invoice"} for t in ("Paint sheds", "Walk dogs", "Pay debts")]
    )
    blended = found(local, "invoice")
    local.configure(search_by_meaning=False)
    assert found(local, "invoice").index("Pay debts") > blended.index("Pay debts")


def test_filters_edits_and_undo_apply_at_once(plan):
    assert found(plan, "documentation", status="done") == []
    change = plan.update_task(id="tw-10", title="Water the plants")["change"]
    assert found(plan, "documentation") == []
    plan.undo(change=change)
    assert found(plan, "documentation", status="ready") == ["Write the docs"]


@pytest.mark.parametrize(("exact", "total"), [(12, 22), (130, 130)])
def test_pages_hold_each_match_once(local, exact, total):
    local.create_tasks(tasks=[f"Photo {n}" for n in range(30)] + [f"Image {'big ' * (n % 5)}{n}" for n in range(exact)])
    whole = [task["id"] for task in local.query_tasks(text="image", limit=400)["tasks"]]
    paged, page = [], {"cursor": None}
    while "cursor" in page:
        page = local.query_tasks(text="image", limit=7, cursor=page["cursor"])
        paged += [task["id"] for task in page["tasks"]]
        assert page["total"] == total
    assert paged == whole
    assert len(set(whole)) == total


def test_it_can_be_turned_off(plan, monkeypatch):
    plan.configure(search_by_meaning=False)
    assert found(plan, "documentation") == []
    plan.configure(search_by_meaning="no")
    with pytest.raises(Exception, match="must be true or false"):
        found(plan, "documentation")
    plan.configure(search_by_meaning=True)
    assert found(plan, "documentation") == ["Write the docs"]
    monkeypatch.setenv("TASKWAVE_SEMANTIC", "off")
    assert found(plan, "documentation") == []


@pytest.mark.parametrize("by_meaning", [True, False])
def test_similarities_lie_between_0_and_1_in_the_order_of_likeness(by_meaning):
    others = ["Fix the login bugs", "Login page", "Bake bread", "", "\ud83d"]
    same, related, *unrelated = similarities("fix the login bugs", others, by_meaning=by_meaning)
    assert same == pytest.approx(1, abs=1e-3)
    assert 1 >= same > related > max(unrelated) >= min(unrelated) >= 0
    assert similarities("anything", []) == []


def test_only_meaning_relates_texts_that_share_no_word():
    assert similarities("remove photos", ["delete pictures"])[0] > 0.5
    assert similarities("remove photos", ["delete pictures"], by_meaning=False) == [0]


def in_new_process(script):
    prelude = f"import sys; sys.path.insert(0, {str(ROOT)!r})\nfrom tests.support import Desk\n"
    return subprocess.run([sys.executable, "-c", prelude + script], capture_output=True, text=True, check=True)


def test_nothing_heavy_loads_before_a_search_and_loading_leaves_logging_alone():
    result = in_new_process("""
import logging
import taskwave.server.app
from taskwave import tools
heavy = lambda: sorted({"litellm", "numpy", "wordllama"} & sys.modules.keys())
tools.offered(read_only=True)
with Desk(".") as desk:
    desk.add(a={}), desk.decompose_task(id=1), desk.claim_task(), desk.get_overview(), desk.query_tasks()
    print(heavy())
    desk.query_tasks(text="words")
    print(heavy(), logging.root.handlers, logging.root.level)
""")
    assert result.stdout.splitlines() == ["[]", "['numpy', 'wordllama'] [] 30"]


@pytest.mark.parametrize(("missing", "complains"), [("wordllama", False), ("tokenizers", True)])
def test_without_a_working_extra_words_are_used_alone(missing, complains):
    result = in_new_process(f"""
sys.modules[{missing!r}] = None
with Desk(".") as desk:
    desk.add(docs={{}})
    print([desk.query_tasks(text=text)["total"] for text in ("docs", "documentation")])
""")
    assert result.stdout == "[1, 0]\n"
    assert result.stderr.count("Using words alone") == complains
