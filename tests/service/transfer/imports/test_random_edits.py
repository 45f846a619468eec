"""Whatever is done to a file, a sync ticks no line whose work was not done.

The test knows which work each line stands for; the file shows only titles, many of them repeated.
TASKWAVE_SYNC_SEEDS=500 runs more plans than the suite does.
"""

import os
import random
from dataclasses import dataclass, field
from itertools import count

import pytest

from taskwave.store import tasks
from tests.service.transfer.imports.plans import sync, ticked

REPEATED = ["Commit", "Run the tests", "Write the failing test"]
# How a heading and a line are written. {n} counts in the section, and {total} in the file.
STYLES = [
    ("## Task {section}: {title}", "- [{mark}] {title}"),
    ("## {section}. {title}", "- [{mark}] {section}.{n} {title}"),
    ("## Phase {section}: {title}", "- [{mark}] T{total:03} {title}"),
    ("## {title}", "- [{mark}] **Step {n}: {title}**"),
    # Heading plans: some sections have no checkbox.
    ("### Task {section}: {title}", "- [{mark}] **Step {n}: {title}**", "### Task 99: Ship\n**Step 1:** Commit"),
    ("### Phase {section}: {title}", "- [{mark}] {title}", "### Phase 99: Later\n**Depends on**: Phase 2"),
    ("### Story 1.{section}: {title}", "- [{mark}] {title}", "## Later\n| Task | Status |\n|-|-|\n| Paint | [ ] |"),
    ("## {title}", "- [{mark}] {title} 🔼"),
]


@dataclass(eq=False)
class Work:
    done: bool = False


@dataclass(eq=False)
class Line:
    title: str
    work: Work = field(default_factory=Work)
    mark: str = " "
    below: list = field(default_factory=list)


class Author:
    """Someone who edits a plan file."""

    def __init__(self, seed):
        self.dice, self.numbers = random.Random(seed), count(1)
        self.style = STYLES[seed % len(STYLES)]
        self.sections = [self.section() for _ in range(3)]
        self.first_number = 1

    def line(self):
        return Line(self.dice.choice(REPEATED) if self.dice.random() < 0.6 else f"Build part{next(self.numbers)} now")

    def section(self):
        return Line(f"Area{next(self.numbers)} work", below=[self.line() for _ in range(self.dice.randint(2, 4))])

    def put(self, lines, line):
        lines.insert(self.dice.randint(0, len(lines)), line)

    def edit(self):
        dice, sections = self.dice, self.sections
        section = dice.choice(sections)
        line = dice.choice(section.below)
        kind = dice.choice(["insert", "move", "reword", "delete", "renumber"])
        whole_section = dice.random() < 0.3
        siblings, chosen = (sections, section) if whole_section else (section.below, line)
        if kind == "insert":
            self.put(siblings, self.section() if whole_section else self.line())
        elif kind == "renumber":
            self.first_number += 1
        elif kind == "reword":
            words = dice.choice(["Do not {}", "{} again", "Plan how to {}", "Replace it"]).format(chosen.title)
            chosen.title = f"{words} v{next(self.numbers)}" if whole_section or words == "Replace it" else words
            for each in (chosen, *chosen.below):
                each.work = Work(done=each.mark == "x")  # other work now, unless the author leaves a tick on it
        elif len(siblings) > 1:
            before = self.text()[0], list(siblings)
            siblings.remove(chosen)
            if kind == "move":
                self.put(sections if whole_section else dice.choice(sections).below, chosen)
            if self.text()[0] == before[0]:
                siblings[:] = before[1]  # two equal lines changed places, which nobody could see

    def text(self):
        """The file, and its checkbox lines by number."""
        rows, lines = ["# Plan"], {}
        for number, section in enumerate(self.sections, self.first_number):
            rows.append(self.style[0].format(section=number, title=section.title))
            for n, line in enumerate(section.below, 1):
                total = len(lines) + self.first_number
                rows.append(self.style[1].format(section=number, n=n, total=total, mark=line.mark, title=line.title))
                lines[len(rows)] = line
        return "\n".join([*rows, *self.style[2:]]) + "\n", lines


@pytest.mark.parametrize("seed", range(int(os.environ.get("TASKWAVE_SYNC_SEEDS", "12"))))
def test_no_line_is_ticked_whose_work_was_not_done(local, seed):
    author, claims, ticks = Author(seed), [], 0
    for turn in range(14):
        text, lines = author.text()
        ticks += len(sync(local, text).get("ticked", ()))
        for number in ticked(local):
            assert lines[number].work.done, f"line {number} was ticked in:\n{text}"
            lines[number].mark = "x"
        stored = local.run(local.project.read(lambda plan: tasks.select(plan.db, "")))
        present = [task for task in stored if not {"gone", "group"} & task.source["seen"].keys()]
        listed = {task.id: lines[task.source["line"]] for task in present if task.source["line"] <= max(lines)}
        assert len(listed) == len(lines)

        # Work that is claimed now is finished after the next edit. Other work is finished before it.
        for task, token, work in claims:
            local.finish_task(id=task, token=token)
            work.done = True
        claims = []
        offered = [task.id for task in stored if task.id in listed and task.status(local.now) == "ready"]
        if offered and author.dice.random() < 0.3 and turn:
            task = author.dice.choice(offered)
            claims.append((task, local.claim_task(id=task)["token"], listed[task].work))
        elif offered:
            task = author.dice.choice(offered)
            local.finish_task(id=task)
            listed[task].work.done = True
        author.edit()
    assert ticks > 2


@pytest.mark.parametrize("seed", range(int(os.environ.get("TASKWAVE_SYNC_SEEDS", "12")) // 4))
def test_no_heading_is_done_whose_work_was_not_done(local, seed):
    """Headings and their bold steps have no box to tick, so here the false credit would be in the store."""
    author, finished = Author(seed), 0
    author.style = ("### Task {section}: {title}", "**Step {n}: {title}**")
    for _turn in range(10):
        text, lines = author.text()
        sync(local, text)
        stored = local.run(local.project.read(lambda plan: tasks.select(plan.db, "")))
        listed = {t: lines[t.source["line"]] for t in stored if not {"gone", "group"} & t.source["seen"].keys()}
        assert len(listed) == len(lines)
        assert all(line.work.done for task, line in listed.items() if task.state == "done"), text
        for task in [task for task in listed if task.status(local.now) == "ready"][:1]:
            local.finish_task(id=task.id)
            listed[task].work.done = True
            finished += 1
        author.edit()
    assert finished > 2
