"""Turn a requirements document into a goal with steps."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from taskwave.formats import decoding
from taskwave.formats.outline import outline
from taskwave.formats.plan import broken, named
from taskwave.formats.values import clean
from taskwave.llm import questions
from taskwave.model import limits
from taskwave.model.drafts import Draft
from taskwave.model.errors import TaskwaveError
from taskwave.model.steps import Proposal
from taskwave.model.task import Task
from taskwave.model.text import clip, one_line
from taskwave.service.core.edit import Edit
from taskwave.service.core.project import Project
from taskwave.service.planning.decompose import add_steps, origin
from taskwave.service.planning.document_steps import from_structure
from taskwave.service.planning.step_source import Request, StepSource
from taskwave.service.planning.types import (
    DraftPreview,
)
from taskwave.service.reports.types import CreateReply
from taskwave.service.tasks import create

_CALL = "draft"
_TITLE_CHARS = 200
_INVITATION = (
    "Draft it again with a working model in TASKWAVE_MODEL, or save it and ask your assistant to decompose the goal. "
    "For a file that lists its tasks already, use taskwave import."
)
_BETTER = "To have a model plan it, set TASKWAVE_MODEL. To keep its ticks and follow its edits, use taskwave import."
_REMEDIES = decoding.Remedies(
    not_a_file="Give a Markdown or plain text file.",
    not_text="Give a Markdown or plain text file.",
    wrong_encoding="Save the file as UTF-8, or name its encoding with `taskwave draft --encoding`.",
)
_NOT_TEXT = (b"%PDF-", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")


class Document(NamedTuple):
    text: str
    title: str  # its first heading, or else its name
    warning: str | None


class Drafted(NamedTuple):
    """A plan that has been checked but not saved."""

    goal: Draft
    proposal: Proposal
    preview: DraftPreview


def read(source: Path | bytes, encoding: str | None = None) -> Document:
    """Read a document from a file, or from the bytes of standard input. It must be text, and not empty."""
    name = clean(str(source)) if isinstance(source, Path) else "Standard input"
    try:
        data = decoding.read_bytes(source, remedies=_REMEDIES) if isinstance(source, Path) else source
        if data.startswith(_NOT_TEXT):
            raise broken(None, "this is a PDF or a word processor's file.", remedy="Save it as Markdown or plain text.")
        decoded = decoding.decode(data, encoding, remedies=_REMEDIES)
        text = clean(decoding.normal(decoded.text)).strip()
        if not text:
            raise broken(None, "it is empty.", remedy="Describe what is to be built.")
        if len(text) > limits.TEXT_CHARS:
            cause = f"it has {len(text):,} characters, and the limit is {limits.TEXT_CHARS:,}."
            raise broken(None, cause, "limit_exceeded", remedy="Draft it in parts.")
    except TaskwaveError as error:
        raise named(error, name) from None
    title = (
        _heading(text) or (clean(source.stem).strip() if isinstance(source, Path) else "") or text.partition("\n")[0]
    )
    return Document(text, clip(one_line(title), _TITLE_CHARS), decoded.warning and f"{name}, {decoded.warning}.")


def _heading(text: str) -> str | None:
    """Return the first heading, if it is of a higher level than every other heading."""
    try:
        headings = [node for node in outline(text).nodes if node.level and node.text.strip()]
    except TaskwaveError:
        return None  # a model can still read Markdown that the parser refuses, such as an unclosed fence
    return headings[0].text if headings and all(other.level > headings[0].level for other in headings[1:]) else None


async def propose(
    project: Project, source: StepSource, document: Document, *, title: str | None = None, guidance: str | None = None
) -> Drafted:
    """Get a plan for the document and check it with a dry run. Nothing is saved."""
    given = Draft.read({"title": title}).title if title else None
    # Check that the store can be written before paying for a model call.
    await project.write(_CALL, lambda edit: {}, dry_run=True)

    async def preview_of(proposal: Proposal) -> Drafted:
        name = given or proposal.title or document.title
        goal = Draft(title=name, description=document.text, criteria=list(proposal.criteria))

        def work(edit: Edit) -> DraftPreview:
            _add(edit, goal, proposal)
            return {"title": name, "criteria": goal.criteria, "steps": proposal.as_arguments(), **origin(proposal)}

        preview = await project.write(_CALL, work, dry_run=True)
        preview["warnings"] = [*filter(None, [document.warning]), *preview["warnings"]]
        return Drafted(goal, proposal, preview)

    template = questions.template(given or document.title, guidance)
    if own := from_structure(document.text):
        unused = ["Only a model can follow --guidance."] if guidance else []
        own = replace(own, warnings=[*own.warnings, *unused, _BETTER])
    request = Request(questions.about_document(document.text, guidance), template, _INVITATION, fallback=own)
    return await source.propose(request, preview_of)


async def save(project: Project, drafted: Drafted, *, agent: str | None = None) -> CreateReply:
    """Create the goal and steps that `propose` returned, as one change. The first of `ids` is the goal."""
    return await project.write(
        _CALL,
        lambda edit: create.report(edit, _add(edit, drafted.goal, drafted.proposal)),
        agent=agent,
        create=True,
    )


def _add(edit: Edit, goal: Draft, proposal: Proposal) -> list[Task]:
    (top,) = create.add(edit, [goal])
    return [top, *add_steps(edit, top, proposal)]
