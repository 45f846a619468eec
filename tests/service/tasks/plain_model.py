"""The rules as docs/concepts.md states them, worked out afresh on every question. It imports nothing of ours."""

from dataclasses import dataclass, field
from statistics import median

import networkx as nx

CLOSED = ("done", "skipped", "cancelled")
LEVELS = ["critical", "high", "medium", "low"]
LONGEST_DELAY = 8
SOURCES = {
    "pause": ("ready", "waiting", "active"),
    "ask": ("ready", "waiting", "active"),
    "resume": ("paused", "needs_input"),
    "retry": ("failed",),
    "approve": ("review",),
    "reject": ("review",),
    "cancel": ("ready", "waiting", "active", "review", "paused", "needs_input", "failed"),
    "skip": ("ready", "waiting", "active", "review", "paused", "needs_input", "failed"),
    "reopen": CLOSED,
}


class RefusedError(Exception):
    """Its arguments are the codes that would be right."""


@dataclass
class Item:
    parent: int | None = None
    needs: frozenset = field(default_factory=frozenset)
    priority: str | None = None
    estimate: int | None = None
    criterion: bool = False
    review: bool = False
    max_attempts: int = 1
    budget: int | None = None
    file: str | None = None
    cost: int = 0
    proven: bool = False
    mark: str | None = None  # any status but ready and waiting
    token: int | None = None
    lease: float = 0
    delay: float = 0
    failures: int = 0
    rejections: int = 0
    merged: bool = False


class Model:
    def __init__(self, now):
        self.items = {}
        self.now = now

    def above(self, n):
        found = []
        while (n := self.items[n].parent) is not None:
            found.append(n)
        return found

    def children(self, n):
        return [c for c, item in self.items.items() if item.parent == n]

    def under(self, n):
        return [c for c in self.items if n is None or c == n or n in self.above(c)]

    def is_open(self, n):
        return self.items[n].mark not in CLOSED

    def prerequisites(self, n):
        return {p for holder in [n, *self.above(n)] for p in self.items[holder].needs}

    def status(self, n):
        item = self.items[n]
        if item.mark and (item.mark != "active" or item.lease > self.now):
            return item.mark
        ready = (
            all(self.items[p].mark in ("done", "skipped") for p in self.prerequisites(n))
            and not any(self.items[a].mark in ("paused", "needs_input") for a in self.above(n))
            and not any(map(self.is_open, self.children(n)))
            and item.delay <= self.now
        )
        return "ready" if ready else "waiting"

    def over_budget(self, n):
        budget = self.items[n].budget
        return budget is not None and sum(self.items[each].cost for each in self.under(n)) >= budget

    def obstacle(self, n):
        """The error code that keeps a ready task from being claimed, or None."""
        if any(map(self.over_budget, [n, *self.above(n)])):
            return "budget_exhausted"
        in_use = {item.file for other, item in self.items.items() if self.status(other) == "active"} - {None}
        mine = self.items[n].file
        return "conflict" if mine in in_use or (mine and in_use and "*.py" in {mine, *in_use}) else None

    def check_acyclic(self):
        graph = nx.DiGraph((p, n) for n in self.items for p in [*self.prerequisites(n), *self.children(n)])
        if not nx.is_directed_acyclic_graph(graph):
            raise RefusedError("cycle")

    # Writes

    def drop_implied(self):
        for n, item in self.items.items():
            item.needs = frozenset(p for p in item.needs if n not in self.above(p))

    def wake_ancestors(self, n):
        if any(self.status(a) in ("active", "review", "failed") for a in self.above(n)):
            raise RefusedError("invalid_transition")
        for a in self.above(n):
            if not self.is_open(a):
                self.items[a].mark, self.items[a].proven = None, False
            elif self.items[a].mark == "active":
                self.items[a].mark = None

    def take_child(self, n, token=None):
        item, status = self.items[n], self.status(n)
        if status in ("review", "skipped", "cancelled"):
            raise RefusedError("invalid_transition")
        if status == "active" and token is None:
            raise RefusedError("already_claimed")
        if status in ("done", "failed"):
            self.wake_ancestors(n)
            item.proven &= status == "failed"
        if item.mark in ("done", "failed", "active"):
            item.mark = None
        item.token, item.delay = None if token else item.token, 0

    def create(self, item, token=None):
        if item.parent is not None:
            self.check_token(item.parent, token)
            self.take_child(item.parent, token)
        self.items[len(self.items) + 1] = item
        self.check_acyclic()

    def depend(self, n, other):
        self.items[n].needs |= {other}
        self.drop_implied()
        self.check_acyclic()

    def move(self, n, parent):
        if parent == self.items[n].parent:
            return
        if parent is not None and parent in self.under(n):
            raise RefusedError("cycle")
        self.items[n].parent = parent
        self.drop_implied()
        self.check_acyclic()
        if parent is not None and self.is_open(n):
            self.take_child(parent)

    def check_token(self, n, token):
        if token is not None and token != self.items[n].token:
            raise RefusedError("stale_token")

    def claim(self, n, takeover):
        status = self.status(n)
        if status != "ready" and not (status == "active" and takeover):
            raise RefusedError({"active": "already_claimed", "waiting": "not_ready"}.get(status, "invalid_transition"))
        if status == "ready" and self.obstacle(n):
            raise RefusedError(self.obstacle(n))
        self.items[n].mark, self.items[n].lease, self.items[n].delay = "active", self.now + 100, 0

    def renew(self, n, token):
        self.check_token(n, token)
        if self.items[n].mark in (None, "active"):
            self.claim(n, takeover=True)

    def finish(self, n, token, outcome, proof, cost):
        item, status = self.items[n], self.status(n)
        self.check_token(n, token)
        if status == "active" and token is None:
            raise RefusedError("already_claimed")
        if status == "waiting" and (token is None or any(map(self.is_open, self.children(n)))):
            raise RefusedError("not_ready")
        if status not in ("ready", "waiting", "active"):
            raise RefusedError("invalid_transition")
        item.proven |= proof
        if outcome == "done" and item.criterion and not item.proven:
            raise RefusedError("criteria_unmet")
        item.token, item.cost = None, item.cost + cost
        if outcome == "failed":
            item.proven = False
            item.failures += 1
            item.mark = "failed" if item.failures >= item.max_attempts else None
            item.delay = 0 if item.mark else self.now + min(5 * 2 ** (item.failures - 1), LONGEST_DELAY)
        elif outcome == "review" or item.review:
            item.mark = "review"
        else:
            self.close(n, "done")

    def close(self, n, mark):
        for each in filter(self.is_open, self.under(n)):
            self.items[each].mark, self.items[each].token, self.items[each].delay = mark, None, 0
        self.cascade(n)

    def needs_a_person(self, n):
        return self.items[n].review or (self.items[n].criterion and not self.items[n].proven)

    def cascade(self, n):
        for a in self.above(n):
            any_done = any(self.items[c].mark == "done" for c in self.children(a))
            if self.status(a) != "ready" or not any_done or self.needs_a_person(a):
                break
            self.items[a].mark, self.items[a].token, self.items[a].delay = "done", None, 0

    def release(self, n, token):
        self.check_token(n, token)
        item = self.items[n]
        if token is None or item.mark not in (None, "active"):
            raise RefusedError("already_claimed" if self.status(n) == "active" else "invalid_transition")
        item.mark = item.token = None

    def act(self, n, action):
        item = self.items[n]
        if self.status(n) not in SOURCES[action]:
            raise RefusedError("invalid_transition")
        if action in ("cancel", "skip", "approve"):
            item.proven |= action == "approve"
            self.close(n, {"cancel": "cancelled", "skip": "skipped", "approve": "done"}[action])
            return
        if action == "reopen":
            self.wake_ancestors(n)
            item.failures = item.rejections = 0
        if action == "resume" and item.mark == "needs_input" and item.rejections >= 3:
            item.rejections = 0
        item.mark = {"pause": "paused", "ask": "needs_input"}.get(action)
        item.proven &= action not in ("reject", "reopen")
        if action == "reject":
            item.rejections += 1
            item.mark = "needs_input" if item.rejections >= 3 else None

    # Several tasks in one call

    def relink(self, needs, parents):
        """Only the end state counts."""
        moved = {n: parent for n, parent in parents.items() if parent != self.items[n].parent}
        for n, parent in moved.items():
            self.items[n].parent = parent
        for n, wanted in needs.items():
            self.items[n].needs = frozenset(wanted)
        if not nx.is_directed_acyclic_graph(nx.DiGraph((n, i.parent) for n, i in self.items.items() if i.parent)):
            raise RefusedError("cycle")
        self.drop_implied()
        try:
            self.check_acyclic()
        except RefusedError:
            raise RefusedError("cycle", "invalid_transition", "already_claimed") from None  # whichever is met first
        for parent in [parent for n, parent in moved.items() if parent and self.is_open(n)]:
            self.take_child(parent)

    def act_on_all(self, ids, action):
        was_open = set(filter(self.is_open, ids))
        for n in sorted(ids, key=lambda n: len(self.above(n))):
            if not (action in ("cancel", "skip") and n in was_open and not self.is_open(n)):
                self.act(n, action)

    def finish_all(self, ids, outcome, proven):
        was_open = set(filter(self.is_open, ids))
        pending = sorted(ids)
        while pending:
            n = next((n for n in pending if self.status(n) != "waiting"), pending[0])
            pending.remove(n)
            if n in was_open and self.items[n].mark == "done" and outcome == "done":
                continue  # its children have completed it
            try:
                self.finish(n, None, outcome, n in proven, 0)
            except RefusedError:
                # Several items can be at fault, and any of them may be named.
                raise RefusedError("already_claimed", "not_ready", "invalid_transition", "criteria_unmet") from None

    def merge(self, n, into, token):
        old, kept = self.items[n], self.items[into]
        if n == into:
            raise RefusedError("invalid_input")
        if old.merged or kept.merged:
            raise RefusedError("invalid_transition")
        if n in self.above(into):
            raise RefusedError("invalid_input")
        if old.mark in ("done", "skipped") or kept.mark in ("failed", "cancelled", "skipped"):
            raise RefusedError("invalid_transition")
        if self.status(n) == "active" and not token:
            raise RefusedError("already_claimed")
        needs_review = old.review or old.mark == "review"
        if kept.mark in ("done", "review") and (needs_review or old.criterion):
            raise RefusedError("invalid_transition")
        kept.review, kept.criterion = kept.review or needs_review, kept.criterion or old.criterion
        kept.estimate = old.estimate if kept.estimate is None else kept.estimate
        kept.file = kept.file or old.file
        if self.level(n) < self.level(into):
            kept.priority = LEVELS[self.level(n)]
        needs = {w: item.needs - {n} | {into} for w, item in self.items.items() if n in item.needs}
        if self.is_open(into) or any(map(self.is_open, self.children(n))):
            needs[into] = needs.get(into, kept.needs) | old.needs
        needs = {w: {p for p in wanted if w not in self.under(p)} for w, wanted in needs.items()}
        self.relink(needs, dict.fromkeys(self.children(n), into))
        old.merged = True
        if self.is_open(n):
            self.close(n, "cancelled")

    # Reads

    def waits_for(self, n):
        if self.status(n) in ("active", "review"):
            return set()
        return {p for p in [*self.prerequisites(n), *self.children(n)] if self.is_open(p)}

    def causes(self, n):
        """The failed tasks and cancelled prerequisites that a task waits for."""
        if self.status(n) in ("active", "review"):
            return set()
        found = {p for p in self.prerequisites(n) if self.items[p].mark == "cancelled"}
        for other in self.waits_for(n):
            found |= self.causes(other) | ({other} if self.items[other].mark == "failed" else set())
        return found

    def stuck(self, goal):
        inside = list(filter(self.is_open, self.under(goal)))
        counts = {n: 0 for n in inside if self.items[n].mark == "failed"}
        for cause in (cause for n in inside for cause in self.causes(n)):
            counts[cause] = counts.get(cause, 0) + 1
        return counts

    def is_work(self, n):
        return not any(map(self.is_open, self.children(n))) or self.needs_a_person(n)

    def wave(self, n):
        return max(map(self.wave, self.waits_for(n)), default=0) + self.is_work(n)

    def can_happen(self, n):
        return self.is_open(n) and self.items[n].mark != "failed" and not self.causes(n)

    def waves(self, goal):
        return {n: self.wave(n) for n in self.under(goal) if self.can_happen(n) and self.is_work(n)}

    def progress(self, goal):
        leaves = [self.items[n].mark for n in self.under(goal) if not self.children(n)]
        return sum(mark in ("done", "skipped") for mark in leaves), sum(mark != "cancelled" for mark in leaves)

    def state(self):
        statuses = set(map(self.status, self.items))
        if statuses <= set(CLOSED):
            return "done" if statuses else "empty"
        if self.claimable(None):
            return "ready"
        now, self.now = self.now, float("inf")
        moves_later = bool(self.claimable(None))
        self.now = now
        if "active" in statuses or moves_later:
            return "busy"
        spent = any(map(self.over_budget, filter(self.is_open, self.items)))
        return "held" if spent or statuses & {"paused", "needs_input", "review"} else "deadlocked"

    def claimable(self, goal):
        return [n for n in self.queue(goal) if not self.obstacle(n)]

    def level(self, n):
        chosen = (self.items[each].priority for each in [n, *self.above(n)])
        return LEVELS.index(next(filter(None, chosen), "medium"))

    def queue(self, goal):
        estimates = [self.items[n].estimate for n in self.under(goal) if self.items[n].mark != "cancelled"]
        usual = median([e for e in estimates if e is not None] or [30])
        live = list(filter(self.is_open, self.items))

        def dependents(n):
            return [d for d in live if n in self.prerequisites(d)]

        def urgency(n):
            return min([self.level(n), *(urgency(d) for each in [n, *self.above(n)] for d in dependents(each))])

        def chain(n):
            item = self.items[n]
            own = (usual if item.estimate is None else item.estimate) * self.is_work(n)
            return own + max(map(chain, [*dependents(n), *self.above(n)[:1]]), default=0)

        ready = [n for n in self.under(goal) if self.status(n) == "ready"]
        return sorted(ready, key=lambda n: (urgency(n), -chain(n), n))
