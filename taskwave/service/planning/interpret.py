"""Turn a sentence into the tool call that would carry it out. Nothing here writes, and no model is asked."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from taskwave.model.advice import Advice, Hint
from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.language import mentions, sentences
from taskwave.model.language.mentions import Match, Phrase
from taskwave.model.language.sentences import Reading
from taskwave.model.task import Task
from taskwave.model.text import label, number
from taskwave.service.core.snapshot import Snapshot
from taskwave.service.planning import intent_calls
from taskwave.service.planning.types import (
    Candidate,
    Findings,
    InterpretReply,
)
from taskwave.service.reports import history, task_views
from taskwave.service.tasks import lifecycle
from taskwave.store import listing, titles

MOST_CHARS = 1_000
SURE = 0.6  # with a lower score, the reply gives candidates and no call

_WORTH_SHOWING = 0.2
_MARGIN = 0.12  # an option whose cover is this close to the best one's is a rival to it
_MOST_CANDIDATES = 5
_MOST_WORDS = 25  # a longer phrase is not looked up as a title
_CERTAIN = Match(1, 1, True)
_DOUBTFUL = 0.55
# If a phrase matches both a goal and its steps, these actions choose the goal. Other actions, such as
# cancel, do so only if the phrase has a word such as "work" or "everything".
_FOR_GROUPS = (
    *("pause", "resume", "claim", "show", "schedule", "prioritize", "raise", "lower", "note"),
    *("create", "create_after", "create_before"),
)
_ASK_WHICH = Hint("choose_candidate", "Nothing was changed: ask which is meant, then make that candidate's call.")
_EXAMPLES = '"pause the login work", "tw-12 is done", "assign the docs to ada" or "what is next?"'


@dataclass
class _Option:
    """One possible meaning: a reading of the sentence, with the tasks that its phrases may name."""

    reading: Reading
    task: Task | None
    other: Task | None
    cover: float  # how much of the phrase the task matches, from 0 to 1
    score: float  # the confidence, from 0 to 1
    exact: bool  # the phrase is the task's id or its whole title
    applies: bool  # the task's status allows the action


def interpret(plan: Snapshot, sentence: str, goal_id: int | None = None, agent: str | None = None) -> InterpretReply:
    """Return the call that the sentence asks for, or candidates if it is ambiguous.

    `goal_id` limits the search for tasks to a subtree. `agent` is who "me" refers to.
    """
    if len(sentence) > MOST_CHARS:
        cause = f"request has {len(sentence):,} characters, and the limit is {MOST_CHARS:,}."
        raise TaskwaveError("limit_exceeded", cause, "Send one sentence.")
    goal = plan.goal(goal_id)
    if sentences.is_refusal(sentence):
        return {"confidence": 0, "message": "That says what not to do, so there is nothing to call."}
    finder, readings = _Finder(plan, goal, sentence), sentences.readings(sentence)
    options = _distinct(option for reading in readings for option in finder.options(reading))

    def view(option: _Option) -> Candidate:
        found = intent_calls.intent(plan, option.reading, option.task, option.other, goal, agent)
        return {
            "action": found.action,
            "task": task_views.stub(plan, option.task) if option.task else None,
            "confidence": number(round(option.score, 2)),
            "call": {"tool": found.tool, "arguments": found.arguments},
            "needs": found.needs,
        }

    if not options:
        return _unmatched(finder, readings)
    top, usable = options[0], [option for option in options if option.applies]
    rivals = [option for option in usable if option.cover >= top.cover - _MARGIN]
    if not top.applies and top.task and top.score >= SURE and (not rivals or (top.exact and not rivals[0].exact)):
        refusal = lifecycle.wrong_status(plan, top.task, "do that").message
        if plan.status(top.task) == "waiting":
            refusal = f"{label(top.task.id)} is waiting: {task_views.why_waiting(plan, top.task)}."
        others = [view(option) for option in rivals[:_MOST_CANDIDATES]]
        return _reply(view(top), {"candidates": others}, refusal) | {"call": None, "needs": None}
    if (best := _settled(rivals)) and best.score >= SURE:
        reply = view(best)
        if reply["action"] == "undo":
            return _with_change(plan, reply)
        return _reply(reply, {}, _next_step(best.reading.action, reply["needs"]))
    if not (shortlist := rivals if len(rivals) > 1 else usable):
        return _unmatched(finder, readings)

    candidates = [view(option) for option in shortlist[:_MOST_CANDIDATES]]
    actions = {candidate["action"] for candidate in candidates}
    doubt = f"{len(rivals)} readings fit about as well" if len(rivals) > 1 else "Nothing fits well"
    return {
        "action": actions.pop() if len(actions) == 1 else None,
        "confidence": number(round(shortlist[0].score / max(1, len(rivals)), 2)),
        "ambiguous": True,
        "candidates": candidates,
        "message": Advice(f"{doubt}. ", _ASK_WHICH),
    }


def _reply(meaning: Candidate, findings: Findings, message: str) -> InterpretReply:
    return {**meaning, **findings, "message": message}


def _distinct(options: Iterator[_Option]) -> list[_Option]:
    """Keep the best option for each action and task, and sort them best first."""
    found: dict[object, _Option] = {}
    for option in sorted(options, key=lambda o: (-o.score, not o.applies, o.task.id if o.task else 0)):
        if option.score >= _WORTH_SHOWING:
            found.setdefault((option.reading.action, option.task, option.other), option)
    return list(found.values())


def _settled(rivals: list[_Option]) -> _Option | None:
    """Choose among options that fit about equally well. Return None if the sentence does not decide it."""
    rivals = [option for option in rivals if option.exact] or rivals
    if len(rivals) == 1:
        return rivals[0]
    for option in rivals:
        action, slots = option.reading.action, option.reading.slots
        for_group = action in _FOR_GROUPS or mentions.phrase(slots.get("task", "")).means_group
        if for_group and all(_includes(option, other) for other in rivals):
            option.score *= 0.9
            return option
    return None


def _includes(outer: _Option, inner: _Option) -> bool:
    """Say whether both have the same action, and the tasks of `outer` are or contain those of `inner`."""
    pairs = ((outer.task, inner.task), (outer.other, inner.other))
    return outer.reading.action == inner.reading.action and all(a is b or (a and b and a.contains(b)) for a, b in pairs)


def _next_step(action: str, needs: list[str]) -> Advice:
    adding = f", adding {' and '.join(needs)}" if needs else ""
    if action in sentences.READS:
        return Advice(Hint("make_call", f"Make this call{adding}. It only reads.", needs=needs))
    text = f"Nothing was changed. Once your user confirms, make this call{adding}."
    return Advice(Hint("confirm_call", text, needs=needs))


def _with_change(plan: Snapshot, reply: Candidate) -> InterpretReply:
    """Add the change that an undo would reverse. It may be another agent's, so the user must see it first."""
    wanted = reply["call"]["arguments"]["change"]
    found = history.digest(plan, None, wanted - 1, 1)[0]
    if not found or found[0]["change"] != wanted:
        message = "There is no such change to undo. Each write's reply gives its change."
        return _reply(reply, {}, message) | {"call": None}
    return _reply(reply, {"undoes": found[0]}, _next_step("undo", []))


def _unmatched(finder: "_Finder", readings: list[Reading]) -> InterpretReply:
    """Explain that the sentence was not understood, or that no task matches it."""
    # Any text can be read as "show this task". That fallback has a lower weight, and is ignored here.
    reading = next((each for each in readings if each.weight == 1 and "task" in each.slots), None)
    if reading is None:
        return {"confidence": 0, "message": f"That was not understood. Say one thing at a time, such as {_EXAMPLES}."}
    names = [reading.slots[slot] for slot in ("task", "other") if slot in reading.slots]
    name = next((name for name in names if not finder.tasks(name)), names[0])
    message = f"No task that this can be done to matches {shown(name)}. Name one by its id or by words of its title."
    return {"action": intent_calls.public(reading.action), "confidence": 0, "message": message}


class _Finder:
    """Finds the tasks that a sentence's phrases may name, and caches the lookups."""

    def __init__(self, plan: Snapshot, goal: Task | None, sentence: str) -> None:
        self.plan, self.goal = plan, goal
        self._opening = mentions.words(sentences.trimmed(sentence))[:1]
        self._found: dict[Phrase, dict[Task, Match]] = {}
        self._words: dict[str, tuple[str, ...]] = {}

    def options(self, reading: Reading) -> Iterator[_Option]:
        """Yield an option for each task, or pair of tasks, that the reading may refer to."""
        sides: list[list[tuple[Task | None, Match]]] = []
        for slot in ("task", "other"):
            name = reading.slots.get(slot)
            sides.append([(None, _CERTAIN)] if name is None else list(self.tasks(name).items()))
        if "task" in reading.slots and reading.weight == 1 and not mentions.phrase(reading.slots["task"]).all_words:
            sides[0] = self._any(reading.action)
        if "other" in reading.slots:
            sides = [([each for each in side if each[1].exact] or side)[:20] for side in sides]
        for (task, ours), (other, theirs) in product(*sides):
            if task is None or task is not other:
                cover, score = min(ours.cover, theirs.cover), min(ours.score, theirs.score)
                if task and self._takes_title_for_verb(reading, task):
                    score = min(score, _DOUBTFUL)
                if task:
                    applies = intent_calls.applies(self.plan, reading.action, task)
                else:
                    applies = not other or other.open or (reading.action == "create_after" and other.state == "done")
                exact = ours.exact and theirs.exact and bool(task or other)
                yield _Option(reading, task, other, reading.weight * cover, reading.weight * score, exact, applies)

    def _takes_title_for_verb(self, reading: Reading, task: Task) -> bool:
        """Say whether the verb is really the first word of the task's title.

        If a task is called "Remove old backups", saying those words is not a request to cancel it.
        """
        if reading.action in sentences.READS or self._opening != self._split(task.title)[:1]:
            return False
        named = mentions.phrase(reading.slots["task"])
        return not named.ids and not set(self._opening).issubset(named.words)

    def _any(self, action: str) -> list[tuple[Task | None, Match]]:
        """For a sentence such as "approve it", list tasks that allow the action, each with a low score."""
        wanted = listing.Filter(statuses=intent_calls.sources(action), goal=self.goal)
        keys = listing.page(self.plan.db, wanted, self.plan.now, None, _MOST_CANDIDATES)
        return [(task, Match(0.4, 0.4)) for task in self.plan.tasks([key[2] for key in keys])]

    def tasks(self, name: str) -> dict[Task, Match]:
        """Return the tasks that a phrase may name, best first."""
        phrase = mentions.phrase(name)
        if phrase not in self._found:
            found = self._by_title(phrase) if phrase.words or not phrase.ids else {}
            for task in self.plan.existing(phrase.ids):
                rest = mentions.match(phrase.words, self._split(task.title))
                plain = not phrase.words or (rest and rest.cover > 0.8)
                found[task] = _CERTAIN if plain and len(phrase.ids) == 1 else Match(0.5, 0.5)
            self._found[phrase] = dict(sorted(found.items(), key=lambda item: -item[1].score))
        return self._found[phrase]

    def _by_title(self, phrase: Phrase) -> dict[Task, Match]:
        said, plan = phrase.all_words, self.plan
        if not said or len(said) > _MOST_WORDS:
            return {}
        pool = titles.candidates(plan.db, self.goal, plan.now, said)
        ids = [task_id for task_id, title in pool.items() if mentions.match(said, self._split(title))]
        found = {}
        for task in plan.tasks(ids):
            around = [*task.tags, *(ancestor.title for ancestor in plan.ancestors(task))]
            context = [word for text in around for word in self._split(text)]
            if match := mentions.match(said, self._split(task.title), context):
                found[task] = match
        return found

    def _split(self, text: str) -> tuple[str, ...]:
        if text not in self._words:
            self._words[text] = mentions.words(text)
        return self._words[text]
