from typing import get_args

import pytest

from taskwave.model.agents import Agent, Strategy
from taskwave.planner.routing import STRATEGIES, Experience, Job, learn, rank, why_nobody


def order(strategy, job, *agents):
    return [choice.agent.name for choice in rank(strategy, job, agents)]


def test_every_strategy_that_can_be_named_has_a_function():
    assert tuple(STRATEGIES) == get_args(Strategy)


def test_skills_ranks_by_share_then_load_and_leaves_out_agents_with_none():
    agents = [
        Agent("half", skills=["sql"]),
        Agent("busy", skills=["SQL", "Python"], load=1),
        Agent("free", skills=["python", "sql", "go"]),
        Agent("none", skills=["css"]),
    ]
    ranked = rank("skills", Job(["python", "sql"]), agents)
    assert [choice.agent.name for choice in ranked] == ["free", "busy", "half"]
    assert ranked[2].reason == "has sql but not python; load 0"


def test_least_loaded_measures_all_work_against_capacity():
    agents = Agent("small", capacity=2, load=1), Agent("large", capacity=10, load=3), Agent("booked", backlog=4)
    assert order("least_loaded", Job(), *agents) == ["large", "small", "booked"]


def test_cheapest_needs_every_skill_and_puts_an_unknown_cost_last():
    both = ["a", "b"]
    agents = Agent("unknown", skills=both), Agent("dear", skills=both, cost=9), Agent("free", skills=both, cost=0)
    assert order("cheapest", Job(both), *agents, Agent("unable", skills=["a"], cost=0)) == ["free", "dear", "unknown"]


def test_highest_bid_counts_only_bidders_and_breaks_ties_by_load():
    job = Job(bids={"low": 1, "busy": 5, "free": 5, "gone": 9})
    agents = Agent("low"), Agent("busy", load=1), Agent("free"), Agent("silent")
    assert order("highest_bid", job, *agents) == ["free", "busy", "low"]


TEAM = (
    Agent("top", skills=["sql", "law"], is_lead=True),
    Agent("mid", skills=["sql"], leads=("top",), is_lead=True),
    Agent("low", skills=["sql"], leads=("top", "mid"), load=3),
    Agent("loner", skills=["sql", "css"]),
)


def test_lead_hands_work_as_far_down_as_skills_allow():
    assert rank("lead", Job(["sql"]), TEAM)[0].reason.startswith("top > mid > low;")
    assert rank("lead", Job(["sql"], named="mid"), TEAM)[0].reason.startswith("mid > low;")
    assert order("lead", Job(["law"]), *TEAM) == ["top"]


def test_lead_never_reaches_up_or_outside_the_team():
    assert order("lead", Job(["law"], named="mid"), *TEAM) == []
    assert order("lead", Job(["css"]), *TEAM) == []


@pytest.mark.parametrize(
    ("experience", "agent", "score"),
    [
        (Experience(1, 0), Agent("a", capacity=1, load=1), 0.4),
        (Experience(0, 1), Agent("a", capacity=1, load=1), 0.3),
        (Experience(0, 0), Agent("a", skills=["sql"], capacity=1, load=1), 0.2),
        (Experience(0, 0), Agent("a"), 0.1),
        (Experience(0.5, 0.8), Agent("a", skills=["sql"], capacity=4, load=1), 0.715),
    ],
)
def test_affinity_weighs_text_success_skills_and_availability(experience, agent, score):
    (choice,) = rank("affinity", Job(["sql"], ready=False, experience={"a": experience}), [agent])
    assert choice.score == score


def test_success_is_learned_from_alike_tasks_and_not_from_unrelated_ones():
    assert learn([]) == Experience(0, 0.5)
    assert learn([(1, False), (1, False), *[(0.1, True)] * 50]).success < 0.2
    assert learn([(1, True), (1, True), *[(0.1, False)] * 50]).success > 0.8


def test_only_successes_and_the_profile_make_a_text_familiar():
    assert learn([(1, False)]).text == 0
    assert learn([(0.2, True)], profile=0.6).text == 0.6
    assert learn([(0.9, True), (0.6, True), (0.6, True), (0, True)]).text == pytest.approx(0.7)


@pytest.mark.parametrize("strategy", sorted(set(STRATEGIES) - {"manual"}))
def test_a_full_agent_gets_no_ready_task_but_can_be_booked_for_later(strategy):
    full = [Agent("a", capacity=1, load=1, leads=("b",))]
    assert rank(strategy, Job(bids={"a": 1}), full) == []
    assert "at its capacity: a" in why_nobody(strategy, Job(bids={"a": 1}), full)
    assert order(strategy, Job(ready=False, bids={"a": 1}), *full) == ["a"]
