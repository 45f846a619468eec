import json
import shlex

import pytest

from tests.manual import fences
from tests.support import Wire, cli

pytestmark = pytest.mark.usefixtures("words_alone")


def register(desk, name, **fields):
    return desk.manage_agents(action="register", name=name, **fields)


def agents(desk):
    return {agent.pop("name"): agent for agent in desk.manage_agents().get("agents", ())}


def routed(reply):
    return {task["title"]: task["assignee"] for task in reply.get("assignments", ())}


def attempt(desk, agent, title, outcome="done", minutes=0, **finish):
    (task,) = desk.create_tasks(tasks=[{"title": title}])["ids"]
    token = desk.claim_task(id=task, agent=agent)["token"]
    desk.now += 60 * minutes
    desk.finish_task(id=task, token=token, outcome=outcome, **finish)
    return task


def test_registering_again_changes_only_the_given_fields_and_can_be_undone(tw):
    first = register(tw, "ada", skills=["python"], capacity=2, cost=0)["change"]
    second = register(tw, "ada", description="Back ends", clear=["capacity"])["change"]
    assert agents(tw) == {"ada": {"description": "Back ends", "skills": ["python"], "cost": 0, "load": 0}}
    tw.refused("conflict", "undo", change=first)
    tw.undo(change=second)
    assert agents(tw) == {"ada": {"skills": ["python"], "capacity": 2, "cost": 0, "load": 0}}
    tw.undo(change=first)
    assert agents(tw) == {}


def test_an_agent_with_no_fields_is_still_registered(tw):
    tw.manage_agents(action="register", agent="a/b é")
    assert agents(tw) == {"a/b é": {"load": 0}}


def test_listing_creates_no_store(local):
    assert local.manage_agents() == {"total": 0}
    assert list(local.folder.iterdir()) == []


def test_untidy_arguments_are_read(local):
    local.manage_agents(action="Add", name="ada", skills="python, sql,python", capacity="2", lead=None, bid=0, id="")
    local.add(query={"tags": ["SQL"]})
    reply = local.manage_agents(action="ASSIGN", id="#1", strategy="cheapest capable", cost=0, skills=[], limit=0)
    assert (routed(reply), reply["strategy"], "warnings" in reply) == ({"query": "ada"}, "cheapest", False)
    assert agents(local)["ada"] == {"skills": ["python", "sql"], "capacity": 2, "load": 1}


@pytest.mark.parametrize(
    ("code", "arguments", "words"),
    [
        ("invalid_input", {"name": "bob", "skills": ["go"]}, "action is required with skills: register"),
        ("invalid_input", {"action": "register"}, "needs name"),
        ("invalid_input", {"action": "remove", "agent": "ada"}, "needs name"),
        ("invalid_input", {"action": "register", "name": "x", "capacity": -1}, "capacity"),
        ("invalid_input", {"action": "register", "name": "x", "cost": 1, "clear": "cost"}, "both set and in clear"),
        ("invalid_input", {"action": "assign", "assignee": "ada"}, '"name"'),
        ("invalid_input", {"action": "assign", "strategy": "manual"}, "needs name"),
        ("invalid_input", {"action": "assign", "strategy": "skills", "name": "ada"}, "chooses the agent"),
        ("invalid_input", {"action": "assign", "strategy": "random"}, "least_loaded"),
        ("invalid_input", {"action": "bid", "name": "ada", "id": 1}, "a bid above 0"),
        ("not_found", {"action": "assign", "id": 1, "name": "adda"}, 'nearest is "ada"'),
        ("not_found", {"action": "register", "name": "x", "lead": "nobody"}, '"nobody"'),
        ("not_found", {"action": "remove", "name": "bob"}, '"bob"'),
        ("not_found", {"action": "recommend", "id": 9}, "tw-9"),
        ("invalid_transition", {"action": "assign", "id": 2}, "tw-2 is done"),
        ("invalid_transition", {"action": "bid", "name": "ada", "id": 2, "bid": 1}, "tw-2 is done"),
    ],
)
def test_a_bad_call_says_what_to_do(local, code, arguments, words):
    register(local, "ada")
    local.add(open={}, closed={})
    local.finish_task(id=2)
    assert words in local.refused(code, "manage_agents", **arguments).message


def test_likely_slips_are_warned_of(local):
    register(local, "ada")
    assert "differ in case" in register(local, "Ada")["warnings"][0]
    assert register(local, "bob", strategy="skills")["warnings"] == ["The action register does not use strategy."]
    local.add(goal={}, step={"parent": "goal"})
    assert "give that as name" in local.manage_agents(action="assign", id=2, agent="bob")["warnings"][0]
    assert "do not inherit" in local.manage_agents(action="assign", id=1, name="bob")["warnings"][0]


def test_leads_cannot_form_a_loop(local):
    register(local, "a"), register(local, "b", lead="a"), register(local, "c", lead="b")
    error = local.refused("cycle", "manage_agents", action="register", name="a", lead="c")
    assert error.details["path"] == ["a", "c", "b", "a"]
    local.refused("cycle", "manage_agents", action="register", name="new", lead="new")


def test_a_loop_of_leads_that_an_undo_made_does_not_hang_routing(local):
    register(local, "a"), register(local, "b", lead="a")
    cleared = register(local, "b", clear="lead")["change"]
    register(local, "a", lead="b")
    local.undo(change=cleared)
    local.add(task={})
    assert routed(local.manage_agents(action="recommend", strategy="lead")) == {"task": "a"}


def test_removing_an_agent_passes_its_reports_up_and_drops_its_bids(tw):
    register(tw, "top"), register(tw, "mid", lead="top"), register(tw, "low", lead="mid")
    tw.add(task={"assignee": "mid"})
    tw.manage_agents(action="bid", name="mid", id=1, bid=9)
    assert "1 open task," in tw.manage_agents(action="remove", name="mid")["warnings"][0]
    assert agents(tw)["low"]["lead"] == "top"
    assert tw.manage_agents(action="bid", name="low", id=1, bid=1)["bids"] == [{"name": "low", "bid": 1}]


def test_capacity_holds_when_an_agent_claims(tw):
    register(tw, "ada", capacity=1)
    tw.add(a={}, b={}, c={})
    token = tw.claim_task(agent="ada")["token"]
    assert tw.claim_task(agent="ada")["reason"] == "capacity"
    tw.refused("limit_exceeded", "claim_task", id=2, agent="ada")
    assert tw.claim_task(agent="bob")["task"]["title"] == "b"
    assert tw.finish_task(id=1, token=token, claim_next=True)["next"]["task"]["title"] == "c"


def test_load_is_held_and_ready_work_and_a_lapsed_claim_is_not(tw):
    register(tw, "ada")
    mine = {"assignee": "ada"}
    tw.add(goal=mine, ready=mine | {"parent": "goal"}, later=mine | {"depends_on": "ready"}, taken={}, stolen=mine)
    tw.claim_task(id=4, agent="ada", lease_seconds=10)
    tw.claim_task(id=5, agent="bob")
    assert agents(tw) == {"ada": {"load": 2, "backlog": 1}, "bob": {"load": 1, "registered": False}}
    tw.now += 11
    assert agents(tw)["ada"]["load"] == 1


def test_the_list_shows_success_rate_time_and_cost(tw):
    register(tw, "ada")
    attempt(tw, "ada", "a", minutes=10, cost=1)
    attempt(tw, "ada", "b", minutes=20)
    attempt(tw, "ada", "c", "failed", minutes=3, cost=4)
    (lost,) = tw.add(lost={})["ids"]
    tw.claim_task(id=lost, agent="ada")
    tw.claim_task(id=lost, takeover=True)
    assert agents(tw)["ada"] == {
        "load": 0,
        "done": 2,
        "failed": 1,
        "abandoned": 1,
        "success_rate": 0.667,
        "mean_minutes": 11,
        "mean_cost": 2.5,
        "total_cost": 5,
    }


def test_work_sent_to_review_counts_as_its_review_ends(tw):
    task = attempt(tw, "ada", "a", "review")
    assert "success_rate" not in agents(tw)["ada"]
    tw.act(task, "reject", note="No tests")
    tw.finish_task(id=task, token=tw.claim_task(id=task, agent="bob")["token"], outcome="review")
    tw.act(task, "approve")
    assert {name: agent["success_rate"] for name, agent in agents(tw).items()} == {"ada": 0, "bob": 1}


def test_approved_work_that_is_reopened_still_counts_as_done_work_does(tw):
    task = attempt(tw, "ada", "a", "review")
    tw.act(task, "approve")
    tw.act(task, "reopen")
    tw.finish_task(id=task, agent="bob")
    tw.act(attempt(tw, "cy", "b", "review"), "cancel")
    assert {name: agent.get("done") for name, agent in agents(tw).items()} == {"ada": 1, "bob": 1, "cy": None}


def test_assigning_spreads_ready_work_in_queue_order_up_to_capacity_in_one_change(tw):
    register(tw, "ada", capacity=1), register(tw, "bob", capacity=1)
    tw.add(low={"priority": "low"}, usual={}, urgent={"priority": "high"}, hers={"assignee": "cy"})
    tw.add(later={"depends_on": "tw-1", "priority": "low"})
    advice = tw.manage_agents(action="recommend", strategy="least_loaded")
    assert "assignee" not in tw.get(3)
    reply = tw.manage_agents(action="assign", strategy="least_loaded")
    assert reply == advice | {"change": reply["change"]}
    assert routed(reply) == {"urgent": "ada", "usual": "bob"}
    assert [(task["title"], "capacity" in task["reason"]) for task in reply["unassigned"]] == [("low", True)]
    assert "tw-3 to ada (load 0 of 1)" in tw.get(3, history=True)["history"][-1]["why"]
    assert tw.claim_task(agent="bob")["task"]["title"] == "usual"
    assert routed(tw.manage_agents(action="recommend", include_waiting=True)) == {"later": "ada"}
    tw.undo(change=reply["change"])
    assert "assignee" not in tw.get(3)


def test_routing_keeps_to_a_goal_and_a_limit(local):
    register(local, "ada")
    local.add(outside={}, goal={}, a={"parent": "goal"}, b={"parent": "goal"})
    reply = local.manage_agents(action="assign", goal=2, name="ada", limit=1)
    assert (routed(reply), reply["more"]) == ({"a": "ada"}, 1)
    local.manage_agents(action="assign", goal=2, name="ada")
    assert local.manage_agents(action="assign", goal=2).keys() == {"strategy", "message"}


def test_a_task_does_not_count_against_the_agent_that_has_it(local):
    register(local, "ada", capacity=1)
    local.add(a={"assignee": "ada"}, b={})
    assert routed(local.manage_agents(action="recommend", id=1)) == {"a": "ada"}
    assert "capacity of 1" in local.manage_agents(action="assign", id=2, name="ada")["warnings"][0]


def test_the_highest_standing_bid_wins(tw):
    register(tw, "ada"), register(tw, "bob")
    tw.create_tasks(tasks=[f"t{n}" for n in range(1, 11)])
    assert "No agent has bid" in tw.manage_agents(action="assign", id=1, strategy="auction")["unassigned"][0]["reason"]
    for name, task, bid in (("ada", 1, 0.5), ("bob", 1, 0.9), ("ada", 10, 7)):
        tw.manage_agents(action="bid", agent=name, id=task, bid=bid)
    (task,) = tw.manage_agents(action="recommend", id=1, strategy="highest_bid")["assignments"]
    assert (task["assignee"], task["alternatives"]) == ("bob", [{"assignee": "ada", "reason": "bid 0.5"}])
    tw.manage_agents(action="bid", name="bob", id=1, clear=["bid"])
    assert routed(tw.manage_agents(action="assign", id=1, strategy="highest_bid")) == {"t1": "ada"}


def test_cheapest_falls_back_on_recorded_cost(local):
    register(local, "ada", cost=3), register(local, "bob")
    attempt(local, "bob", "earlier", cost=2)
    local.add(task={}, exotic={"tags": ["cobol"]})
    reply = local.manage_agents(action="recommend", strategy="cheapest")
    assert routed(reply) == {"task": "bob"}
    assert "cobol" in reply["unassigned"][0]["reason"]


def test_affinity_learns_who_succeeds_at_what(tw):
    register(tw, "ada"), register(tw, "bob")
    for agent, good, bad in (("ada", "database index", "button style"), ("bob", "button style", "database index")):
        attempt(tw, agent, f"Fix the {good}")
        attempt(tw, agent, f"Fix the {bad}", "failed")
    tw.create_tasks(tasks=["New button style", "New database index"])
    assert routed(tw.manage_agents(action="assign")) == {"New button style": "bob", "New database index": "ada"}


def test_with_the_semantic_extra_affinity_goes_by_meaning(local, monkeypatch):
    register(local, "ada"), register(local, "bob")
    attempt(local, "ada", "Translate the manual")
    attempt(local, "bob", "Fix login bug")
    local.create_tasks(tasks=["Repair sign-in failure"])
    assert list(routed(local.manage_agents(action="recommend")).values()) == ["ada"]  # a tie, by name
    monkeypatch.delenv("TASKWAVE_SEMANTIC")
    assert list(routed(local.manage_agents(action="recommend")).values()) == ["bob"]
    local.configure(search_by_meaning=False)
    assert list(routed(local.manage_agents(action="recommend")).values()) == ["ada"]


def test_a_long_register_comes_in_pages(local):
    for n in range(30):
        register(local, f"agent {n:02}", description="x" * 1000)
    first = local.manage_agents()
    assert len(first["agents"]) < first["total"] == 30
    listed = json.loads(cli("agents", "--json").stdout)["agents"]
    assert [agent["name"] for agent in listed] == [f"agent {n:02}" for n in range(30)]


def test_the_commands_register_route_and_report():
    assert "No agents" in cli("agents").stdout
    cli("agents", "register", "ada", "--skill", "sql", "--capacity", 2)
    cli("agents", "register", "\x1b[31mbob", "--lead", "ada")
    cli("add", "Tune the query", "--tag", "sql")
    assert "ada 3" in cli("agents", "bid", "ada", "tw-1", 3).stdout
    assert "AMOUNT above 0 or --withdraw" in cli("agents", "bid", "ada", "tw-1").stderr
    assert "none" in cli("agents", "bid", "ada", "tw-1", "--withdraw").stdout
    assert cli("agents", "assign", "--strategy", "highest_bid").exit_code == 1
    assert "-> ada: has sql" in cli("agents", "recommend", "tw-1", "-s", "skills").stdout
    assert "-> ada: chosen by name" in cli("agents", "assign", "tw-1", "--to", "ada").stdout
    cli("done", "tw-1", "--agent", "ada", "--cost", 2)
    table = cli("agents").stdout
    assert table.splitlines()[2].split() == ["ada", "0/2", "1", "0", "100%", "-", "2", "-", "-", "sql"]
    assert "\x1b" not in table
    assert "Removed ada" in cli("agents", "remove", "ada").stdout
    assert "removed ada" in cli("log").stdout


def test_the_manuals_commands_work_in_order(local):
    for line in "".join(fences("agents", "sh")).splitlines():
        assert cli(*shlex.split(line)[1:]).exit_code == 0, line
    assert local.get("tw-1")["assignee"] == "ada"


def test_a_server_with_all_tools_serves_the_three(tmp_path):
    with Wire("--tools", "all", "--project", tmp_path) as wire:
        started = wire.call("start_workflow", name="bugfix", parameters='{"bug": "Login loops"}')
        wire.call("manage_agents", action="register", name="ada")
        assigned = wire.call("manage_agents", action="assign", strategy="least_loaded")
        call = wire.call("interpret_request", request="pause the login work")["call"]
        assert [task["id"] for task in assigned["assignments"]] == started["ready"]
        assert wire.call(call["tool"], **call["arguments"])["task"]["id"] == started["goal"]
