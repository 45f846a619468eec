"""Checks the gate rule on each call, from the calls and the stored rows alone. It imports nothing of ours."""

import re
from collections import defaultdict

PASSED = ("done", "skipped")


def unproven(task):
    return set(task.criteria) - set(task.evidence or ())


def gated(task):
    return task.state not in PASSED and bool(task.review or task.state == "review" or unproven(task))


def above(plan, n):
    return [] if plan[n].parent is None else [plan[n].parent, *above(plan, plan[n].parent)]


def under(plan, n):
    return [each for each in plan if each == n or n in above(plan, each)]


def prerequisites(plan, n):
    return {other for each in (n, *above(plan, n)) for other in plan[each].depends_on}


def awaited(plan, n):
    """The unfinished tasks that n waits for, directly or not."""
    found = [n]
    for each in found:
        children = {other for other in plan if plan[other].parent == each}
        if plan[each].state != "cancelled":
            children = {child for child in children if plan[child].state != "cancelled"}
        found += [o for o in prerequisites(plan, each) | children if plan[o].state not in PASSED and o not in found]
    return set(found[1:])


class GateWatch:
    def __init__(self):
        self.now = {}  # each task's row
        self.authors = defaultdict(set)
        self.callers = {}  # each change's name
        self.approved = set()
        self.lifters = defaultdict(dict)  # for each task: a change that lifted a gate of it, to its name
        self.setters = defaultdict(set)  # who gave each task its gates
        self.suspect = False  # whether anyone has lifted, moved or cancelled anything yet
        self.drafts = defaultdict(set)  # the criteria that a task's holder has added in its claim
        self.reviews_added = set()  # by the last call
        self.merged = None  # the duplicate that the last call merged away

    def workers(self, plan, n):
        return {name for each in self.family(plan, n) for name in self.authors[each]}

    def is_author(self, plan, n, arguments):
        """Whether the caller has worked on task n, or under it."""
        held = [each for each, task in plan.items() if task.token and task.token == arguments.get("token")]
        names = {arguments.get("agent"), *(plan[each].holder for each in held)}
        return bool(set(held) & set(under(plan, n)) or names & self.workers(plan, n))

    def explains(self, error, arguments):
        """Whether an error is a gate's refusal of someone who is indeed an author."""
        found = re.search(r"worked on tw-(\d+) and cannot", error.message)
        if not found:
            return False
        # A call can move or merge the caller's work into the task that the refusal names.
        brought = [each["id"] for each in (arguments, *arguments.get("edits", ())) if each.get("into")]
        brought += [each["id"] for each in arguments.get("edits", ()) if each.get("parent")]
        return any(self.is_author(self.now, n, arguments) for n in (int(found[1]), *brought))

    def stops_a_merge(self, error):
        """Whether an error refuses a merge into started work, for a task that indeed waits for something."""
        found = re.match(r"tw-(\d+) waits for the review or criteria of .* and tw-(\d+) was started", error.message)
        if not found:
            return False
        kept = self.now[int(found[2])]
        return bool(prerequisites(self.now, int(found[1])) and (kept.token or kept.state == "review"))

    def check_merge(self, before, n, into):
        """The task that stays gets the duplicate's gates, and all that says who may not lift them."""
        old, kept = before[n], self.now[into]
        assert set(old.criteria) <= set(kept.criteria), f"{n} lost a criterion in a merge"
        assert kept.review or not (old.review or old.state == "review"), f"{n} lost its review in a merge"
        assert not (gated(old) and kept.state in ("review", *PASSED)), f"{n} was merged into finished work"
        assert not [each for each, task in self.now.items() if n in task.depends_on or task.parent == n]

    def family(self, plan, n):
        """A task, those under it, and those that were merged into any of them."""
        found = under(plan, n)
        for each in found:
            found += [other for other in plan[each].merged_from if other not in found]
        return found

    def check(self, tool, arguments, reply, after, detail):
        """Check one accepted call. `detail` reads a task as a caller sees it."""
        before, self.now = self.now, after
        holder = next((t.holder for t in before.values() if t.token and t.token == arguments.get("token")), None)
        name = self.callers[reply.get("change")] = arguments.get("agent") or holder
        undone = arguments["change"] if tool == "undo" else None
        takes_back_its_own = bool(undone and name and self.callers[undone] == name)
        for lifters in self.lifters.values():
            for key in [key for key in lifters if undone in (key if isinstance(key, tuple) else [key])]:
                del lifters[key]

        self.merged = arguments["id"] if arguments.get("into") else None
        if self.merged:
            self.check_merge(before, self.merged, arguments["into"])
        for n, old in before.items():
            new = after[n]
            if new.state == "skipped" and gated(old):
                assert not self.is_author(before, n, arguments), f"an author skipped {n}"
            if not takes_back_its_own:
                self.check_edit(before, n, arguments, reply, detail)
                self.check_links(before, n, arguments, detail)
            if new.state == "done" and old.state == "review":
                assert takes_back_its_own or not self.is_author(before, n, arguments), f"an author approved {n}"
                self.approved.add(n)
            if new.state == "cancelled" != old.state and gated(old) and self.is_author(before, n, arguments):
                parent = next((after[a] for a in above(after, n) if after[a].state != "cancelled"), None)
                if parent and n == self.merged and arguments["into"] in under(after, new.parent):
                    parent = None  # it still waits for the gates
                assert undone or not parent or (parent.review and parent.state != "done"), f"{n} was dropped quietly"
            if arguments.get("action") == "reject" and old.state == "review" != new.state:
                assert new.review, f"the next attempt at {n} needs no review"
            self.suspect |= new.parent != old.parent or new.state in ("cancelled", "skipped")
            self.suspect |= bool(set(old.depends_on) - set(new.depends_on)) or new.rejections > old.rejections
            added = set(new.criteria) - set(old.criteria)
            if (
                new.token != old.token
                or (new.criteria != old.criteria and name != old.holder)
                or new.merged_from != old.merged_from
            ):
                self.drafts[n].clear()
            elif name and name == old.holder:
                self.drafts[n] |= added

        self.note_authors(tool, arguments, reply, before, name)
        for n, new in after.items():
            old = before.get(n)
            if new.review > bool(old and old.review) or new.criteria not in ((), old and old.criteria):
                self.setters[n].add(name)
            if new.state == "done":
                assert not unproven(new), f"{n} is done with no proof"
                assert not new.review or n in self.approved, f"{n} is done with no approval"
                if n in before and before[n].state not in ("done", "review") and not undone:
                    assert not new.review, f"{n} went past its review"
                    assert not set(self.lifters[n].values()) & self.workers(after, n), f"an author had lifted {n}"
        if self.merged:
            self.setters[arguments["into"]] |= self.setters[self.merged]
            for change, lifter in self.lifters[self.merged].items():
                self.lifters[arguments["into"]][reply["change"], change] = lifter
        self.reviews_added = {n for n in before if after[n].review and not before[n].review}
        assert not self.reviews_added or self.suspect or undone or arguments.get("review"), "a review from nowhere"

    def check_edit(self, before, n, arguments, reply, detail):
        old, new = before[n], self.now[n]
        gone = set(old.criteria) - set(new.criteria)
        if old.state == "active" and self.callers[reply.get("change")] == old.holder:
            gone -= self.drafts[n]
        if old.review > new.review or gone:
            assert not self.is_author(before, n, arguments), f"an author weakened {n}"
            assert arguments.get("agent") in [lift.get("agent") for lift in detail(n)["gates_lifted"]]
            self.suspect = True
            if old.review > new.review:
                self.lifters[n].clear()
            # Taking back a gate that nobody else had a hand in is only drafting.
            if self.setters[n] != {arguments.get("agent")}:
                self.lifters[n][reply["change"]] = arguments.get("agent")

    def check_links(self, before, n, arguments, detail):
        after = self.now
        if after[n].state == "cancelled" != before[n].state:
            return
        for other in prerequisites(before, n) - prerequisites(after, n):
            if before[other].state in PASSED or after[n].state in PASSED or n in above(after, other):
                continue
            for lost in {other, *awaited(after, other)} - awaited(after, n) - set(under(after, n)):
                if gated(before[lost]) and gated(after[lost]) and lost != self.merged:
                    assert not self.is_author(before, lost, arguments), f"an author let {n} go ahead of {lost}"
                    # The record is on the task whose link was cut, which may be an ancestor.
                    shown = any(detail(each).get("gates_lifted") for each in (n, *above(after, n)))
                    assert shown, f"{n} went ahead of {lost} quietly"
        for left in set(above(before, n)) - set(above(after, n)) - {self.merged}:
            if gated(before[left]) or (gated(before[n]) and gated(after[n]) and after[n].state != "cancelled"):
                assert not self.is_author(before, n, arguments), f"an author moved {n} out of {left}"

    def note_authors(self, tool, arguments, reply, before, name):
        if not name:
            return
        if tool in ("claim_task", "finish_task"):
            for task in reply.get("tasks") or [reply["task"]]:
                self.authors[int(task["id"][3:])].add(name)
        elif tool == "import_plan":
            for n, old in before.items():
                if self.now[n].finished_by != old.finished_by:
                    self.authors[n].add(name)
