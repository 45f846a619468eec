"""The task's brief as Markdown, which a worker command reads on standard input."""

from collections.abc import Iterator, Sequence

from taskwave.model.text import one_line
from taskwave.service.reports.types import Brief


def briefing(
    brief: Brief,
    reporting: Sequence[str],
    *,
    branch: str | None = None,
    conflicts: Sequence[str] = (),
    check: str | None = None,
) -> str:
    """Write the brief, followed by instructions on how to work, which end with the lines of `reporting`.

    `branch` and `conflicts` describe the task's worktree, if it has one. `check` is the command that must pass.
    """
    task = brief["task"]
    sections = [f"# {task['id']}: {one_line(task['title'])}", task.get("description")]
    method = "\n".join((*_method(brief, branch, conflicts, check), *reporting))
    for heading, body in (*_sections(brief), ("How to work", method)):
        sections += [f"## {heading}", body] if body else []
    return "\n\n".join(filter(None, sections)) + "\n"


def _item(*parts: str | None) -> str:
    return "- " + "\n".join(filter(None, parts)).replace("\n", "\n  ")


def _sections(brief: Brief) -> Iterator[tuple[str, str | None]]:
    task = brief["task"]
    yield "Criteria", "\n".join(f"{n}. {text}" for n, text in enumerate(task.get("criteria", ()), 1))
    yield "Files to edit", "\n".join(map(_item, task.get("files", ())))
    above = [each for each in (brief.get("goal"), brief.get("part_of")) if each]
    yield "Part of", "\n".join(_item(f"{each['id']}: {each['title']}", each.get("description")) for each in above)
    yield "Standing decisions", "\n".join(_item(each["text"]) for each in brief.get("decisions", ()))
    inputs = [
        _item(
            f"{each['id']}: {each['title']}",
            each.get("result"),
            each.get("merge"),
            *(f"See {artifact}" for artifact in each.get("artifacts", ())),
        )
        for each in brief.get("inputs", ())
    ]
    yield "Results to build on", "\n".join(inputs)
    yield "Notes", "\n".join(_item(note["text"]) for note in task.get("notes", ()))
    answers = [_item(each.get("question"), f"Answer: {each['text']}") for each in brief.get("answers", ())]
    yield "Questions and answers", "\n".join(answers)
    yield "Why it was rejected", "\n".join(_item(note["text"]) for note in brief.get("review_notes", ()))
    yield (
        "Earlier failures",
        "\n".join(_item(each.get("result", "No reason given.")) for each in brief.get("failures", ())),
    )
    if previous := brief.get("previous_attempt"):
        yield "Result of the last attempt, which was cut short", previous.get("result")
    yield "Checkpoint: go on from here", task.get("checkpoint")
    yield "Warning", task.get("stagnant")
    yield "Budget left", str(brief.get("budget_left", ""))
    yield "Left out", brief.get("truncated")


def _method(brief: Brief, branch: str | None, conflicts: Sequence[str], check: str | None) -> Iterator[str]:
    yield f"- Do this one task, which is claimed for you with token {brief['token']}, then exit. Claim no other."
    if branch:
        yield f"- You are in your own git worktree, on {branch}. Stay on it: all that you leave here will be merged."
        yield "- Do not switch branches, merge your work or use git stash: all worktrees share those."
    if conflicts:
        yield f"- First resolve the merge conflicts in: {', '.join(conflicts)}."
    if check:
        yield f"- This must pass afterwards: {check}"
    yield "- End your output with what later tasks need to know. It becomes the task's result."


def report_by_shell(brief: Brief) -> Iterator[str]:
    """Yield the lines that tell a worker how to report with `taskwave` commands."""
    task, token = brief["task"]["id"], brief["token"]
    if brief["task"].get("criteria"):
        yield f'- Prove the criteria with one --proof each: taskwave done {task} --proof "what you ran and saw"'
    yield f'- If it cannot be done: taskwave done {task} --outcome failed --result "why"'
    yield f'- If you need a decision, ask and then exit: taskwave act {task} ask "your question"'
    yield (
        f"- To save your progress: taskwave call update_task "
        f"""'{{"id":"{task}","token":{token},"checkpoint":"where the work stands"}}'"""
    )
