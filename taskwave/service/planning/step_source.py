"""Get steps from the configured model. Without one, ask the client's model. As a last resort use the template."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Literal, NamedTuple, Self, TypeVar

import anyio

from taskwave.llm import answers, provider, questions
from taskwave.llm.background import in_background
from taskwave.llm.endpoint import Endpoint, ModelError, configured
from taskwave.model.advice import sentences
from taskwave.model.errors import TaskwaveError
from taskwave.model.steps import Proposal, Step
from taskwave.model.text import clip
from taskwave.model.usage import Usage
from taskwave.service.core.project import Project
from taskwave.store import tasks, usage
from taskwave.store.db import Db

logger = logging.getLogger("taskwave")

T = TypeVar("T")
Messages = list[tuple[str, str]]
Sample = Callable[[str, Messages], Awaitable[str]]
Progress = Callable[[float, float | None, str], Awaitable[None]]

# Errors that a corrected plan could avoid, so the model gets a second try. Any other error goes to the caller.
_CORRECTABLE = ("cycle", "invalid_input", "not_found", "limit_exceeded")
_PULSE_SECONDS = 5
_ECHO_CHARS = 20_000


class Request(NamedTuple):
    """What to ask a model, and the steps to use if no model answers."""

    question: str
    template: Sequence[Step]
    invitation: str  # tells the reader how to get better steps than the template's
    under: str | None = None  # the id of the parent task, if it exists already
    known_ids: Collection[str] = ()  # the existing tasks that steps may link to
    fallback: Proposal | None = None  # to propose in place of the template


class StepSource:
    """Gets the steps for one call. No transaction is open while it waits for a model.

    Use it with `async with`: the model's usage is recorded when the block ends.
    """

    def __init__(self, project: Project, sample: Sample | None = None, progress: Progress | None = None) -> None:
        self._project, self._sample, self._progress = project, sample, progress
        self._seconds = project.settings.model_timeout_seconds
        self._endpoint: Endpoint | None = None
        self._used = Usage()
        self._warnings: list[str] = []
        self._pulses = count(1)

    async def propose(self, request: Request, accept: Callable[[Proposal], Awaitable[T]]) -> T:
        """Get a proposal, pass it to `accept`, and return the result.

        If `accept` refuses a model's plan, the model may correct it once. After that the template is proposed.
        """
        try:
            await self._load_model()
        except ModelError as error:
            self._warnings.append(str(error))
        # If the configured model fails, do not ask the client. On the 2026 protocol a client answers by
        # repeating the whole tool call, which would call the failing model, and pay for it, again.
        try:
            if self._endpoint:
                return await self._converse("model", partial(self._ask_model, self._endpoint), request, accept)
            if self._sample:
                return await self._converse("client", partial(_ask_client, self._sample), request, accept)
        except ModelError as error:
            self._warnings.append(str(error))
        if fallback := request.fallback:
            return await accept(replace(fallback, warnings=[*self._warnings, *fallback.warnings], usage=self._used))
        self._warnings.append(
            sentences(["These steps are a generic template, not a plan made for this work.", request.invitation])
        )
        return await accept(Proposal("template", request.template, warnings=self._warnings, usage=self._used))

    async def _load_model(self) -> None:
        # A project's settings may come from a git clone. Only those of the per-user plan are surely the user's own.
        trusted = self._project.location.per_user
        if endpoint := configured(self._project.settings, trusted=trusted):
            if endpoint.warning:
                self._warnings.append(endpoint.warning)
            async with self._reporting("Loading LiteLLM"):
                await in_background(provider.load)
            self._endpoint = endpoint

    async def _converse(
        self,
        planner: Literal["model", "client"],
        ask: Callable[[Messages], Awaitable[str]],
        request: Request,
        accept: Callable[[Proposal], Awaitable[T]],
    ) -> T:
        """Ask for a plan, and once more if it is refused. Raises ModelError if neither try gives a usable plan."""
        who = f"model {self._endpoint.model}" if self._endpoint else "client's model"
        messages, fault = [("user", request.question)], ""
        # One limit for both tries, so that the reply comes before the client gives up.
        deadline = anyio.current_time() + self._seconds
        for doing in (f"Asking the {who} for a plan", f"Asking the {who} to correct its plan"):
            try:
                async with self._reporting(doing):
                    with anyio.fail_after(deadline - anyio.current_time()):
                        answer = await ask(messages)
            except TimeoutError:
                raise ModelError(
                    f"The {who} timed out after {self._seconds:g} s. model_timeout_seconds in config.toml sets that."
                ) from None
            try:
                plan = answers.read(answer, request.under, request.known_ids)
                return await accept(
                    Proposal(planner, plan.steps, plan.criteria, plan.title, self._warnings, self._used)
                )
            except TaskwaveError as error:
                if error.code not in _CORRECTABLE:
                    raise
                fault = error.message
            # Providers refuse an empty message.
            said = clip(answer.strip(), _ECHO_CHARS) or "(nothing)"
            messages = [*messages, ("assistant", said), ("user", questions.again(fault))]
        raise ModelError(f"The {who} gave no usable plan in two tries. {clip(fault, 400)}")

    async def _ask_model(self, endpoint: Endpoint, messages: Messages) -> str:
        # Count the call even if it times out or is cancelled, because the provider may still bill it.
        used = Usage(calls=1, unpriced_calls=1)
        try:
            text, used = await in_background(
                partial(provider.complete, endpoint, questions.SYSTEM, messages, self._seconds)
            )
        except provider.CutAnswerError as error:
            used = error.usage
            raise
        except ModelError:
            used = Usage()
            raise
        finally:
            self._used = self._used.plus(used)
        return text

    @asynccontextmanager
    async def _reporting(self, doing: str) -> AsyncIterator[None]:
        """Report progress now and every few seconds. This also keeps some clients from timing out."""
        if (progress := self._progress) is None:
            yield
            return

        async def pulse() -> None:
            while True:
                await asyncio.sleep(_PULSE_SECONDS)
                await progress(next(self._pulses), None, doing)

        await progress(next(self._pulses), None, doing)
        # Not a task group, which would wrap the block's own errors in an ExceptionGroup.
        pulsing = asyncio.create_task(pulse())
        try:
            yield
        finally:
            pulsing.cancel()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if not (endpoint := self._endpoint) or not self._used.calls:
            return

        def record(db: Db) -> None:
            # Write nothing to an empty store: a first draft that the user declines must leave no trace.
            if tasks.totals(db).change:
                usage.add(db, endpoint.model, self._used)

        try:
            with anyio.CancelScope(shield=True):
                await self._project.transact(record)
        except TaskwaveError as error:
            logger.warning("The model's cost was not recorded. %s", error.message)


async def _ask_client(sample: Sample, messages: Messages) -> str:
    try:
        return await sample(questions.SYSTEM, messages)
    except Exception as error:
        raise ModelError(f"The client's model gave no answer: {clip(str(error) or repr(error), 200)}") from None
