"""Recording that a task's work was merged, or that it could not be."""

from collections.abc import Callable

from taskwave.model.limits import TEXT_CHARS
from taskwave.model.status import NO_OPEN_CHILDREN
from taskwave.model.text import clip, whole
from taskwave.model.work import Work
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.reports import pending_merges
from taskwave.service.reports.types import WriteReply
from taskwave.service.tasks import actions, lifecycle

_CALL = "merge"


async def publish(project: Project, task_id: int, work: Work, move_branch: Callable[[], None]) -> bool:
    """Call `move_branch` and record the merge, if exactly this work may still be merged. Return whether it was.

    It is all one transaction, so nobody can cancel the task or undo its approval between the test and the merge.
    If the process dies before the commit, the task stays pending, and the next merge finds the work in the branch.
    """

    def write(edit: Edit) -> WriteReply:
        task = edit.task(task_id)
        if task.work == work and pending_merges.may_merge(edit, task):
            move_branch()
            edit.set(task, "merged", merge_state="merged")
        return {}

    return "change" in await project.write(_CALL, write)


async def note_merged(project: Project, task_id: int, work: Work) -> bool:
    """Record that the integration branch holds this work already. Return False if that is no news."""

    def write(edit: Edit) -> WriteReply:
        task = edit.task(task_id)
        if task.work == work:
            edit.set(task, "merged", merge_state="merged")
        return {}

    return "change" in await project.write(_CALL, write)


async def hand_back(project: Project, task_id: int, work: Work, question: str) -> bool:
    """Park a done task whose work cannot be merged, so that its dependents wait again. Return whether it was."""

    def write(edit: Edit) -> WriteReply:
        task = edit.task(task_id)
        if task.work != work or not pending_merges.may_merge(edit, task):
            return {}
        # An ancestor cannot be wrapped up or reviewed while one of its steps is open.
        for ancestor in edit.ancestors(task):
            if edit.status(ancestor) in NO_OPEN_CHILDREN:
                lifecycle.end_claim(edit, ancestor, "released")
                lifecycle.requeue(edit, ancestor, "reopened", evidence=None)
        lifecycle.reopen_ancestors(edit, task, "reopen a task")
        # The proofs and the approval were for a commit that must now change.
        lifecycle.requeue(edit, task, "reopened", evidence=None, merge_state="dropped")
        actions.apply(edit, task, "ask", clip(whole(question), TEXT_CHARS), None)
        return {}

    return "change" in await project.write(_CALL, write, why="Its work could not be merged.")
