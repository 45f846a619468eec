import json
import random

import pytest

from taskwave.cli.commands.planning import interpret
from taskwave.store import titles
from tests.manual import rows
from tests.support import Desk, cli

pytestmark = pytest.mark.usefixtures("words_alone")

PLAN = [
    {"title": "Build login"},
    {"title": "Login form", "parent": "Build login"},
    {"title": "Write tests", "parent": "Build login", "depends_on": "Login form"},
    {"title": "Billing"},
    {"title": "Move invoices to the cloud", "parent": "Billing", "tags": ["ops"]},
    {"title": "Write tests", "key": "second", "parent": "Billing"},
    {"title": "Enable caching"},
    {"title": "Cancel button", "criteria": ["It cancels"]},
    {"title": "Signup emails"},
    {"title": "Deploy staging"},
    {"title": "API reference"},
    {"title": "Old importer"},
    {"title": "Café menu"},
    {"title": "Password reset"},
]


def fill(desk):
    desk.create_tasks(tasks=[{"key": task["title"]} | task for task in PLAN])
    desk.act(9, "pause")
    desk.finish_task(id=10, outcome="failed")
    desk.finish_task(id=11, outcome="review")
    desk.finish_task(id=12)
    desk.claim_task(id=14, agent="bob")
    return desk


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    with Desk(folder, folder / "plan.db") as desk:
        yield fill(desk)


def update(task, **fields):
    return "update_task", {"id": f"tw-{task}", **fields}


CALLS = {
    "pause the login work": update(1, action="pause"),
    "Could you please put billing on hold?": update(4, action="pause"),
    "pause #7 because it's flaky, thanks.": update(7, action="pause", note="it's flaky, thanks."),
    "pause 7": update(7, action="pause"),
    "pause the billing tests": update(6, action="pause"),
    "skip the cafe menu": update(13, action="skip"),
    "skip the invocies": update(5, action="skip"),
    "resume the sign up emails": update(9, action="resume"),
    "restart signup emails": update(9, action="resume"),
    "restart the staging deploy": update(10, action="retry"),
    "restart the importer": update(12, action="reopen"),
    "the API reference looks good": update(11, action="approve"),
    "reject TW-11: no examples": update(11, action="reject", note="no examples"),
    "cancel the cancel button": update(8, action="cancel"),
    "we don't need caching": update(7, action="cancel"),
    "assign caching to Ada Lovelace": update(7, assignee="Ada Lovelace"),
    "cancel all the login work": update(1, action="cancel"),
    "ask about caching: Redis or memory?": update(7, action="ask", note="Redis or memory?"),
    "add a note to billing: VAT is due": update(4, note="VAT is due"),
    "assign move invoices to the cloud to @ada": update(5, assignee="ada"),
    "make caching urgent": update(7, priority="critical"),
    "deprioritize caching": update(7, priority="low"),
    "caching depends on the login form": update(7, add_depends_on=["tw-2"]),
    "caching blocks the login form": update(2, add_depends_on=["tw-7"]),
    "tw-3 no longer depends on tw-2": update(3, remove_depends_on=["tw-2"]),
    "move caching under billing": update(7, parent="tw-4"),
    'rename caching to "Cache pages"': update(7, title="Cache pages"),
    "caching will take 1.5 hours": update(7, estimate=90),
    "caching is due 2027-01-31": update(7, due="2027-01-31"),
    "tag the invoices as money": update(5, tags=["ops", "money"]),
    "the login form is done": ("finish_task", {"id": "tw-2", "outcome": "done"}),
    "set caching to in progress": ("claim_task", {"id": "tw-7"}),
    "caching failed: out of memory": ("finish_task", {"id": "tw-7", "outcome": "failed", "result": "out of memory"}),
    "start the login form": ("claim_task", {"id": "tw-2"}),
    "work on billing": ("claim_task", {"goal": "tw-4"}),
    "give me the next task": ("claim_task", {}),
    "break down caching": ("decompose_task", {"id": "tw-7"}),
    "add a task to Rotate the keys": ("create_tasks", {"tasks": [{"title": "Rotate the keys"}]}),
    "add Refunds under billing": ("create_tasks", {"tasks": [{"title": "Refunds", "parent": "tw-4"}]}),
    "undo that": ("undo", {"change": 6}),
    "where are we?": ("get_overview", {}),
    "how is billing going?": ("get_overview", {"goal": "tw-4"}),
    "what's next?": ("query_tasks", {"status": ["ready"], "limit": 5}),
    "what is in progress": ("query_tasks", {"status": ["active"]}),
    "is the login form done?": ("query_tasks", {"ids": ["tw-2"]}),
    "search for VAT": ("query_tasks", {"text": "VAT"}),
    "how long would it take with 3 agents?": ("schedule_tasks", {"workers": 3}),
}


@pytest.mark.parametrize("sentence", CALLS)
def test_a_sentence_becomes_a_call_that_works(local, sentence):
    reply = fill(local).interpret_request(request=sentence)
    tool, arguments = CALLS[sentence]
    assert reply.get("call") == {"tool": tool, "arguments": arguments}, reply
    assert reply["confidence"] >= 0.6
    assert local.get_overview()["change"] == 6
    local.call(tool, **arguments)


def test_the_manuals_sentences_give_its_actions(plan):
    shown = {sentence: action for sentences, (action,) in rows("say", "say") for sentence in sentences}
    replies = {sentence: plan.interpret_request(request=sentence) for sentence in shown}
    assert {sentence: reply["action"] for sentence, reply in replies.items() if "call" in reply} == shown


def test_an_ambiguous_sentence_gives_candidates_and_no_call(tw):
    reply = fill(tw).interpret_request(request="skip the tests")
    assert (reply["action"], reply["ambiguous"], "call" in reply, "task" in reply) == ("skip", True, False, False)
    assert reply["confidence"] < 0.6
    assert [each["call"]["arguments"]["id"] for each in reply["candidates"]] == ["tw-3", "tw-6"]
    assert tw.interpret_request(request="skip the tests", goal=4)["task"]["id"] == "tw-6"


@pytest.mark.parametrize(
    "sentence",
    [
        "don't cancel billing",
        "please do not pause the login work",
        "should we cancel billing?",
        "cancel billing?",
        "the login form is not done",
        "move invoices to the cloud is almost done",
        "cancel move invoices to the cloud if needed",
        "cancel tw-7 and tw-8",
        "cancel tw-7 after the launch",
        "cancel tw-7, tw-8",
        "cancel caching; pause billing",
        "cancel caching, if nobody needs it",
        "cancel caching - unless ada objects",
        "cancel caching as soon as billing is done",
        "caching is done, but the tests fail",
        "finish caching, then the cafe menu",
        "assign caching to ada tomorrow",
        "assign caching to ada, bob",
        "cancel tw-99",
        "cancel login",
        "cancel everything",
        "cancel disable caching",
        "pause billing and caching",
        "approve it",
        "purple monkey dishwasher",
        "?",
    ],
)
def test_doubt_never_becomes_a_write(plan, sentence):
    reply = plan.interpret_request(request=sentence)
    assert reply.get("call", {}).get("tool", "query_tasks") in ("query_tasks", "get_overview"), reply
    assert reply["message"]


def test_words_after_a_comma_are_offered_as_the_reason(plan):
    (candidate,) = plan.interpret_request(request="skip caching, nobody asked for that")["candidates"]
    assert candidate["call"]["arguments"] == {"id": "tw-7", "action": "skip", "note": "nobody asked for that"}


def test_a_title_that_reads_as_an_order_is_not_obeyed(local):
    local.create_tasks(tasks=["Remove old backups"])
    for sentence in ("remove old backups", "Please remove the old backups"):
        assert local.interpret_request(request=sentence).get("call", {}).get("tool") != "update_task"
    for sentence in ("cancel old backups", "remove tw-1", "drop remove old backups"):
        assert local.interpret_request(request=sentence)["call"]["arguments"] == {"id": "tw-1", "action": "cancel"}


def test_of_two_tasks_one_named_by_its_whole_title_has_no_rival(local):
    local.create_tasks(tasks=["Login", "Fix login bug", "Write the docs"])
    call = local.interpret_request(request="move the docs under login")["call"]
    assert call["arguments"] == {"id": "tw-3", "parent": "tw-1"}


def test_a_pronoun_gets_the_tasks_that_it_could_mean(plan):
    assert [each["task"]["id"] for each in plan.interpret_request(request="approve it")["candidates"]] == ["tw-11"]


def test_a_task_in_the_wrong_status_is_named_with_the_reason(plan):
    reply = plan.interpret_request(request="pause the old importer")
    assert (reply["task"]["id"], "call" in reply) == ("tw-12", False)
    assert "tw-12 is done" in reply["message"]
    assert "it needs tw-2" in plan.interpret_request(request="start tw-3")["message"]


@pytest.mark.parametrize(
    ("sentence", "needs"),
    [
        ("password reset is done", ["token"]),
        ("cancel button is done", ["evidence"]),
        ("reject the API reference", ["note"]),
        ("assign caching to me", ["assignee"]),
    ],
)
def test_what_the_sentence_cannot_give_is_listed(plan, sentence, needs):
    assert plan.interpret_request(request=sentence)["needs"] == needs


def test_the_speaker_goes_into_the_call(plan):
    call = plan.interpret_request(request="assign caching to me", agent="ada")["call"]
    assert call["arguments"] == {"id": "tw-7", "assignee": "ada", "agent": "ada"}


def test_bad_arguments_are_refused(plan):
    assert '"request"' in plan.refused("invalid_input", "interpret_request", text="pause it").message
    plan.refused("invalid_input", "interpret_request", request="  ")
    plan.refused("limit_exceeded", "interpret_request", request="pause " * 200)


def test_an_undo_shows_whose_change_it_would_take_back(local):
    fill(local).now += 1
    heartbeat = local.update_task(id=14, token=6)["change"]
    assert "call" not in local.interpret_request(request=f"undo change {heartbeat}")
    assert local.interpret_request(request="undo")["undoes"]["agent"] == "bob"
    assert "Change 6, by bob: claimed tw-14" in cli("say", "undo that").stdout
    assert "Change 2: paused tw-9" in cli("say", "undo change 2").stdout


def test_an_empty_plan_has_nothing_to_undo_and_stays_absent(local):
    assert "call" not in local.interpret_request(request="undo")
    assert list(local.folder.iterdir()) == []


def test_in_a_large_plan_the_search_index_finds_older_tasks(tw, monkeypatch):
    monkeypatch.setattr(titles, "_NEWEST", 3)
    assert fill(tw).interpret_request(request="pause the login form")["task"]["id"] == "tw-2"


def test_jumbled_sentences_always_get_an_answer(plan):
    rng = random.Random(5)
    words = [
        *" ".join(CALLS).split(),
        "\x00",
        "\ud83d",
        "{task}",
        "(",
        "\\",
        '""',
        "tw-0",
        "9" * 30,
        "İ",
        "\u017f",
        "\n",
    ]
    for _ in range(400):
        reply = plan.interpret_request(request="x" * rng.randrange(2) + " ".join(rng.choices(words, k=4)) + ".")
        assert 0 <= reply["confidence"] <= 1
        assert "call" not in reply or reply["confidence"] >= 0.6


def test_say_changes_nothing_until_it_is_confirmed(local, monkeypatch):
    fill(local)
    assert "Add --yes" in cli("say", "pause the login work", input="y\n").stdout
    assert "result" not in json.loads(cli("say", "pause the login work", "--json").stdout)
    assert cli("say", "skip the tests", "--yes").exit_code == 1
    monkeypatch.setattr(interpret, "_on_terminal", lambda: True)
    cli("say", "pause the login work", input="\n")
    cli("say", "skip the tests", input="\n")
    assert local.get_overview()["change"] == 6

    cli("say", "pause", "the", "login", "work", input="y\n")
    cli("say", "skip the tests", input="2\n")
    done = json.loads(cli("say", "caching is done", "--yes", "--json").stdout)
    assert [local.get(n)["status"] for n in (1, 6, 7)] == ["paused", "skipped", "done"]
    assert done["result"]["change"] == 9


def test_say_needs_the_token_of_an_active_task(local):
    fill(local)
    assert "--token" in cli("say", "password reset is done", "--yes").stderr
    assert cli("say", "password reset is done", "--yes", "--token", 6).exit_code == 0
    assert local.get(14)["status"] == "done"


@pytest.mark.parametrize(
    ("sentence", "shown"),
    [("status", "Goals"), ("what's next?", "Login form"), ("show tw-8", "It cancels"), ("show the plan", "Wave 1")],
)
def test_say_answers_a_question_at_once(local, sentence, shown):
    fill(local)
    assert shown in cli("say", sentence).stdout
