"""Turn a workflow and the values of its parameters into task drafts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from taskwave.formats.plan import broken
from taskwave.model.drafts import Draft
from taskwave.model.limits import MESSAGE_BYTES
from taskwave.model.task import LINKS
from taskwave.model.text import compact
from taskwave.workflows import conditions, parameters, templates
from taskwave.workflows.workflow import Step, Value, Workflow


class Planned(NamedTuple):
    """A step of a workflow, with the task that it will become."""

    step: Step
    draft: Draft
    skipped: bool


def expand(workflow: Workflow, given: Mapping[str, Any]) -> list[Planned]:
    """Fill in the parameters and return a draft for every step. The goal is first, and parents precede children."""
    values = parameters.bound(workflow.parameters, given)
    skipped = _skipped_steps(workflow.steps, values)
    # Drafts get generated keys, because a user's key such as "0" or "null" would be read as "not given".
    keys = {step: f"step {n}" for n, step in enumerate(workflow.steps)}
    planned: dict[Step, Planned] = {}
    size = 0
    for step in workflow.steps:
        facts: dict[str, Any] = {}
        for name, field in step.fields.items():
            facts |= templates.filled(name, field, values)
        if (size := size + len(compact(facts))) > MESSAGE_BYTES:
            cause = f"the tasks come to more than {MESSAGE_BYTES // 2**20} MB of text."
            raise broken(step.line, cause, "limit_exceeded", remedy="Shorten the parameters.")
        if step.parent:
            facts["parent"] = keys[step.parent]
            if "assignee" not in step.fields:
                facts["assignee"] = planned[step.parent].draft.assignee
        links = {link: list(getattr(step, link)) for link in LINKS}
        if step not in skipped:
            links["depends_on"] = _prerequisites(step, skipped)
        facts |= {link: [keys[other] for other in others] for link, others in links.items()}
        planned[step] = Planned(step, Draft.read(facts | {"key": keys[step]}), step in skipped)
    return list(planned.values())


def _skipped_steps(steps: list[Step], values: Mapping[str, Value]) -> set[Step]:
    """Find the steps whose condition is false, their descendants, and groups whose steps are all skipped.

    The goal is never skipped.
    """
    skipped: set[Step] = set()
    for step in steps[1:]:
        if step.parent in skipped or (step.when is not None and not conditions.holds(step.when, values)):
            skipped.add(step)
    for step in reversed(steps[1:]):
        if step.children and skipped.issuperset(step.children):
            skipped.add(step)
    return skipped


def _prerequisites(step: Step, skipped: set[Step]) -> list[Step]:
    """Return the step's prerequisites, plus those of any prerequisite that is skipped.

    A skipped step counts as finished at once. In the chain A, B, C with B skipped, C must still wait for A.
    """
    shared = set(step.ancestors)  # the step already waits for whatever its own ancestors wait for
    found, seen = list(step.depends_on), set(step.depends_on)
    for other in found:
        if other in skipped:
            for holder in (other, *(each for each in other.ancestors if each not in shared)):
                found += [earlier for earlier in holder.depends_on if earlier not in seen]
                seen.update(holder.depends_on)
    return [other for other in found if other not in skipped or other in step.depends_on]
