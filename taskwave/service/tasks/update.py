"""Changing a task's fields, links and status."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Call, Hint
from taskwave.model.drafts import Evidence, Fields
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import DEFAULTS, Task
from taskwave.model.text import label, labels
from taskwave.service.core.commit import save
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.reports import task_views
from taskwave.service.reports.change_effects import effects
from taskwave.service.reports.types import UpdateReply
from taskwave.service.tasks import actions, claim, lifecycle, links

_CLEAR = Hint("argument", "clear")
_CLEARABLE = (*Fields.model_fields, "checkpoint", "evidence")
_Cleared = Annotated[
    list[Annotated[str, BeforeValidator(coerce.choice(_CLEARABLE, {}))]], BeforeValidator(coerce.words)
]


class Update(Fields):
    """The arguments of `update_task`."""

    id: i.Id
    title: i.Title | None = None
    action: i.Action | None = None
    note: i.Text | None = Field(None, description="Appended. With an action: the reason, question or answer")
    checkpoint: i.Text | None = Field(None, description="Where work stands, for whoever resumes it")
    evidence: Evidence = []
    add_depends_on: i.Refs = []
    remove_depends_on: i.Refs = []
    clear: _Cleared = Field([], description="Fields to empty; null does not")
    version: i.Count | None = Field(None, description="Refuse if the task has changed since this one")
    token: i.Count | None = Field(None, description="Renews your claim")
    agent: i.Name | None = None


async def update_task(project: Project, update: Update) -> UpdateReply:
    """Update a task as one change. Raises if the update asks for nothing or contradicts itself."""
    if update.model_fields_set <= {"id", "agent", "version"}:
        example = Call("update_task", id=label(update.id), clear=["assignee"])
        raise TaskwaveError(
            "invalid_input",
            'Nothing to change: null, "", [] and 0 mean "not given".',
            Advice("To empty a field use ", _CLEAR, ", as in ", example, "."),
        )
    if both := sorted(update.model_fields_set.intersection(update.clear)):
        cause = Advice(f"{both[0]} is both set and in ", _CLEAR, ".")
        raise TaskwaveError("invalid_input", cause, "Leave one of the two out.")
    return await project.write("update_task", lambda edit: apply(edit, update), agent=update.agent, why=update.note)


def apply(edit: Edit, update: Update) -> UpdateReply:
    """Update a task within an edit: first its fields, then its links, its proofs and the action."""
    task = edit.task(update.id)
    lifecycle.check_token(edit, task, update.token)
    if update.version not in (None, task.version):
        read = Call("query_tasks", ids=[label(task.id)], history=True)
        raise TaskwaveError(
            "version_conflict",
            f"{label(task.id)} is at version {task.version}, not {update.version}.",
            Advice("Read it again with ", read, ", then repeat your change."),
        )
    if update.token is not None and edit.agent is None:
        edit.agent = task.holder
    if update.token is not None and update.action is None:
        claim.renew(edit, task)

    given = {name: DEFAULTS[name] for name in update.clear if name not in ("parent", "depends_on")}
    given |= update.plain_facts()
    edit.set(task, None, **given)
    if update.checkpoint not in (None, task.checkpoint):
        stagnant = None if task.takeovers >= claim.TAKEOVERS_TO_STAGNATE else task.stagnant
        edit.set(task, checkpoint=update.checkpoint, takeovers=0, stagnant=stagnant)
    _relink(edit, task, update)
    lifecycle.record_proofs(edit, task, update.evidence)
    if task.state == "done" and "criteria" in given and task.unproven:
        edit.warnings.append(f"{label(task.id)} stays done, but has criteria with no proof. Reopen it if work remains.")
    if update.action:
        actions.apply(edit, task, update.action, update.note, update.token)
    elif update.note:
        edit.add_entry(task, "note", edit.agent, text=update.note)

    edit.numbered = True
    save(edit)
    others = effects(edit, task)
    reply: UpdateReply = {
        "task": task_views.written(edit, task, update.model_fields_set),
        "unblocked": others["unblocked"],
        "stranded": others["stranded"],
        "completed": others["completed"],
    }
    if update.action in ("cancel", "skip"):
        reply["also_closed"] = labels(sorted(n for n in edit.what if n != task.id and task.contains(edit.task(n))))
    if task.changed != edit.number and update.token is None:
        cause = "Nothing changed: the task had these values already."
        edit.warnings.append(Advice(cause, " To empty a field use ", _CLEAR, "."))
    return reply


def _relink(edit: Edit, task: Task, update: Update) -> None:
    """Dependencies are dropped first and added last, so that only the end result must be free of cycles."""
    current = [] if "depends_on" in update.clear else edit.prerequisites(task) if _touches_links(update) else None
    if current is not None:
        removed = links.resolve(edit, update.remove_depends_on, {})
        for other in removed:
            if other.id not in task.depends_on:
                edit.warnings.append(f"{label(task.id)} did not depend on {label(other.id)} itself.")
        wanted = links.resolve(edit, update.depends_on, {}) or current
        wanted = [*wanted, *links.resolve(edit, update.add_depends_on, {})]
        wanted = [other for other in dict.fromkeys(wanted) if other not in removed]
        edit.set(task, depends_on=[other.id for other in wanted if other.id in task.depends_on])

    parent = next(iter(links.resolve(edit, [update.parent or "0"], {})), None)
    if (parent and parent.id != task.parent) or "parent" in update.clear:
        links.set_parent(edit, task, parent)
        if parent and task.open:
            lifecycle.make_room(edit, parent)

    if current is not None:
        links.set_prerequisites(edit, task, wanted)
    for name in ("informed_by", "related"):
        if others := links.resolve(edit, getattr(update, name), {}):
            edit.set(task, None, **{name: tuple(other.id for other in others if other is not task)})


def _touches_links(update: Update) -> bool:
    return bool(update.depends_on or update.add_depends_on or update.remove_depends_on)
