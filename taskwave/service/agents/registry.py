"""Registered agents and their bids. Both are stored as records, so changes to them are logged and can be undone."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from taskwave.model.advice import Advice, Call
from taskwave.model.agents import Agent
from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.limits import REPLY_CHARS
from taskwave.model.task import Json, Task
from taskwave.model.text import label, nearest, number
from taskwave.service.agents import track_record
from taskwave.service.agents.types import (
    AgentList,
    AgentView,
    BidReply,
    ListedAgent,
    RegisterReply,
    Registration,
    RemoveReply,
)
from taskwave.service.core.edit import Edit
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.reports import bookmarks, paging, size_limit
from taskwave.service.tasks import lifecycle
from taskwave.store import agents, entries, queue

FIELDS = ("description", "skills", "capacity", "cost", "lead")


def roster(plan: Snapshot, others: Collection[str] = ()) -> dict[str, Agent]:
    """Return the registered agents with their current load, followed by any unregistered names in `others`."""
    records = entries.records(plan.db, "agent")
    leads = {record.get("lead") for record in records.values()}
    found = {
        name: Agent(
            name,
            **{field: value for field, value in record.items() if field != "lead"},
            leads=_leads(records, name),
            is_lead=name in leads,
        )
        for name, record in records.items()
    }
    found |= {name: Agent(name) for name in others if name not in found}
    for name, status, count in agents.assigned(plan.db, plan.now):
        if name in found:
            found[name].take(status == "ready", count)
    for name, count in _holders(plan).items():
        if name in found:
            found[name].take(True, count)
    return found


def _holders(plan: Snapshot) -> Counter[str]:
    return Counter(lease.holder for lease in queue.leases(plan.db) if lease.holder and lease.until > plan.now)


def _leads(records: Mapping[str, Json], name: str) -> tuple[str, ...]:
    """Return an agent's chain of leads, from the top down.

    The chain stops at a missing lead or a loop. An undo can cause either.
    """
    line = [name]
    while (lead := records[line[-1]].get("lead", "")) in records and lead not in line:
        line.append(lead)
    return tuple(line[:0:-1])


def unknown(name: str, known: Collection[str]) -> TaskwaveError:
    """Build the error for a name that is not registered."""
    near = f"The nearest is {shown(nearest(name, known))}. " if known else ""
    register = Call("manage_agents", action="register", name=name)
    return TaskwaveError(
        "not_found", f"No agent {shown(name)} is registered.", Advice(near, "To add it: ", register, ".")
    )


def _view(agent: Agent) -> AgentView:
    return {
        "name": agent.name,
        "description": agent.description,
        "skills": list(agent.skills),
        "capacity": agent.capacity,
        "cost": None if agent.cost is None else number(agent.cost),
        "lead": agent.leads[-1] if agent.leads else None,
        "load": agent.load,
        "backlog": agent.backlog or None,
    }


def _listed(agent: Agent, attempts: Sequence[track_record.Attempt], registered: bool) -> ListedAgent:
    registration: Registration = {} if registered else {"registered": False}
    return {**_view(agent), **track_record.figures(attempts), **registration}


def listing(plan: Snapshot, name: str | None = None, cursor: str | None = None) -> AgentList:
    """Return a page of agents with their track records. Unregistered agents that have done work come last."""
    attempts, registered = track_record.attempts(plan), entries.records(plan.db, "agent")
    everyone = roster(plan, sorted({*attempts, *_holders(plan)}))
    if name is not None and name not in everyone:
        raise unknown(name, everyone)
    names = list(everyone) if name is None else [name]
    released = cursor is not None and cursor.startswith("a")  # such a cursor holds only an offset
    passed = paging.offsets(cursor, "a", 1)[0] if released else paging.position(cursor, "A", names)
    offset = passed or 0
    views = (_listed(everyone[each], attempts[each], each in registered) for each in names[offset:])
    page, cut = size_limit.packed(views, REPLY_CHARS - 700)
    notices = [bookmarks.STARTED_AGAIN] if passed is None else []
    if cut:
        notices.append(f"Cut to fit: {', '.join(cut)}.")
    return {
        "agents": page,
        "total": len(names),
        "cursor": paging.cursor_at("A", names, offset + len(page)) if offset + len(page) < len(names) else None,
        "truncated": " ".join(notices) or None,
    }


def register(edit: Edit, name: str, fields: Json, clear: Sequence[str] = ()) -> RegisterReply:
    """Add an agent, or change the given fields of one. Its lead must be registered, and must not report to it."""
    records = entries.records(edit.db, "agent")
    if (lead := fields.get("lead")) is not None:
        if lead != name and lead not in records:
            raise unknown(lead, records)
        line = [name] if lead == name else [*_leads(records, lead), lead]
        if name in line:
            path = [name, *line[line.index(name) :][::-1]]
            cause = f"That makes a cycle, each reporting to the next: {' -> '.join(path)}."
            raise TaskwaveError("cycle", cause, "Pick another lead.", path=path)
    if name not in records and (twins := [other for other in records if other.casefold() == name.casefold()]):
        edit.warnings.append(f"{twins[0]} is registered too. Names that differ in case are different agents.")
    merged = records.get(name, {}) | fields
    edit.put_record(f"agent/{name}", {f: merged[f] for f in FIELDS if f in merged and f not in clear})
    edit.numbered, edit.why = True, f"{'changed' if name in records else 'registered'} {name}"
    return {"agents": [_view(roster(edit)[name])]}


def remove(edit: Edit, name: str) -> RemoveReply:
    """Remove a registered agent and its bids. Those who reported to it now report to its lead. Its attempts stay."""
    records = entries.records(edit.db, "agent")
    if name not in records:
        raise unknown(name, records)
    agent = roster(edit)[name]
    for other, record in records.items():
        if record.get("lead") == name:
            kept = {field: value for field, value in record.items() if field != "lead"}
            edit.put_record(f"agent/{other}", kept | ({"lead": agent.leads[-1]} if agent.leads else {}))
    for key in entries.records(edit.db, "bid"):
        if key.partition("/")[2] == name:
            edit.put_record(f"bid/{key}", None)
    edit.put_record(f"agent/{name}", None)
    edit.why = f"removed {name}"
    if count := agent.load + agent.backlog:
        find = Call("query_tasks", assignee=name, status=["open"])
        fact = f"{name} still holds or is assigned {count} open task{'s' * (count > 1)}, which other agents pass over."
        edit.warnings.append(Advice(fact, " To find those to assign again: ", find, "."))
    return {"removed": name}


def bids(plan: Snapshot, task: Task) -> dict[str, float]:
    """Return the bids for a task, by agent name."""
    return {name: body["bid"] for name, body in entries.records(plan.db, f"bid/{task.id}").items()}


def bid(edit: Edit, name: str, task_id: int, amount: float | None) -> BidReply:
    """Place or change a registered agent's bid for an open task. An `amount` of None withdraws the bid."""
    task, records = edit.task(task_id), entries.records(edit.db, "agent")
    if name not in records:
        raise unknown(name, records)
    if amount is not None and not task.open:
        raise lifecycle.wrong_status(edit, task, "bid for it")
    edit.put_record(f"bid/{task.id}/{name}", None if amount is None else {"bid": amount})
    what = "took back its bid" if amount is None else f"bid {number(amount)}"
    edit.numbered, edit.why = True, f"{name} {what} for {label(task.id)}"
    highest_first = sorted(bids(edit, task).items(), key=lambda pair: -pair[1])
    return {"id": label(task.id), "bids": [{"name": bidder, "bid": number(value)} for bidder, value in highest_first]}
