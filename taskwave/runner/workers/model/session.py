"""One attempt's conversation with a model: a turn at a time, within the limits, and saved as it goes."""

import hashlib
import math
import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import count

import anyio
from anyio.lowlevel import checkpoint

from taskwave.llm import chat, keys
from taskwave.llm.background import in_background
from taskwave.llm.endpoint import Endpoint, ModelError
from taskwave.llm.provider import CutAnswerError, RequestError
from taskwave.model.settings import Settings
from taskwave.model.task import Json
from taskwave.model.text import clip, compact, one_line, printable, whole
from taskwave.model.usage import Usage
from taskwave.runner.backoff import Fault
from taskwave.runner.job import Job
from taskwave.runner.paths import unlinked
from taskwave.runner.workers.base import Reply, Request
from taskwave.runner.workers.model import prompts, tools
from taskwave.runner.workers.model.actions import Actions, Ended
from taskwave.runner.workers.model.budget import Budget, budget_of
from taskwave.runner.workers.model.folder import BadCallError
from taskwave.runner.workers.model.options import ModelOptions
from taskwave.runner.workers.model.transcript import KEPT_TURNS, Call, Transcript, Turn, is_circle

_FOLD_AT = 0.8
_CHARS_PER_TOKEN = 4
_UNKNOWN_CONTEXT = 32_000
_ANSWER_SECONDS = 600
# A busy service gets this many tries, and waits of at most this many seconds. Then the run itself backs off.
_TRIES, _LONGEST_WAIT = 3, 60
# The loops read these calls. They do nothing else.
_SIGNALS = ("set_steps", "end_step")


class Session:
    """Makes the turns of one attempt. Any of its methods may raise `Ended`."""

    def __init__(
        self, request: Request, options: ModelOptions, withheld: Sequence[str], running: Collection[Job]
    ) -> None:
        self.request, self.options, self._running = request, options, running
        sizes = [chat.context_tokens(model) or _UNKNOWN_CONTEXT for model in (options.model, options.planner)]
        self._context = options.context_tokens or min(sizes)
        self._most_chars = min(max(self._context // 3, 1_000), 16_000)  # of one result
        self.actions = Actions(request, options, withheld, self._most_chars)
        # Named for the branch or else the folder, because turns make sense only beside the files that they changed.
        place = hashlib.sha256(os.fsencode(request.meter.branch or request.cwd)).hexdigest()[:8]
        self._file = None if request.read_only else unlinked(request.records.folder, f"turns-{place}.json")
        self.transcript = (Transcript.load(self._file) if self._file else None) or Transcript()
        if self.transcript.turns:
            self.tell(prompts.resumed(self.transcript.pause))
            self.actions.unchecked = True
        self.transcript.pause = "kill"
        self.signatures: list[str] = []  # of the turns in which a circle is looked for
        self._corrected = False
        self._turns_made = 0
        self._uncounted_tokens = 0  # how far the provider's last count was above our estimate
        self._system = self._system_prompt()

    def _system_prompt(self) -> str:
        options, job = self.options, self.request.job
        limits = [f"{options.max_turns} turns"]
        if (seconds := anyio.current_effective_deadline() - anyio.current_time()) < math.inf:
            limits.append(f"{max(seconds, 0):.0f} seconds")
        if job and "budget_left" in job.brief:
            limits.append(f"a cost of {job.brief['budget_left']} dollars")
        fitting = prompts.profile_for(options.model.model, self._context)
        profile = fitting if options.profile == "auto" else options.profile
        return prompts.system(profile, limits, read_only=self.request.read_only)

    def tell(self, text: str) -> None:
        """Add to what the model reads before its next turn."""
        if text not in self.transcript.to_tell:
            self.transcript.to_tell.append(text)

    def say(self, text: str) -> None:
        """Add a line to the output that people see."""
        self.request.meter.say(printable(keys.hidden(text)))

    def save(self) -> None:
        """Save the turns so far."""
        if self._file:
            self.transcript.save(self._file)

    def close(self, pause: str | None) -> None:
        """Keep the turns for the next attempt, with the reason for the pause. With None, it will start afresh."""
        if pause:
            self.transcript.pause = pause
            self.save()
        elif self._file:
            self._file.unlink(missing_ok=True)

    async def budget(self) -> Budget:
        """Return what is left to spend."""
        return await budget_of(self.request.job, self._running) if self.request.job else Budget()

    async def turn(self, model: Endpoint, offered: list[str]) -> tuple[Turn, Json | None]:
        """Get one whole answer and carry out its calls. Also return the arguments of its signal, if it gave one."""
        while (said := await self._answer(model, offered)) is None:
            self.tell(prompts.CUT)
            self._watch("cut")
        transcript, calls = self.transcript, [Call(*call) for call in said.calls]
        turn = Turn("\n\n".join(transcript.to_tell), model.model, said.text, calls, said.reasoning)
        transcript.turns.append(turn)
        transcript.to_tell = []
        self.save()
        if said.text:
            self.request.meter.usage.text = said.text
            self.say(said.text)
        signal = await self._carry_out(calls, offered)
        if signal is None:
            self._watch(turn.signature())
        return turn, signal

    async def _carry_out(self, calls: list[Call], offered: list[str]) -> Json | None:
        signal, failed = None, False
        for position, call in enumerate(calls):
            self.say(f"> {call.name} {clip(one_line(keys.hidden(call.arguments)), 200)}")
            try:
                arguments = tools.read_call(call.name, call.arguments, offered)
                if failed and call.name in ("finish", "end_step"):
                    raise BadCallError("An earlier call of this turn failed. Read its error first.")
                if call.name == "finish" and any(later.name in tools.CHANGING for later in calls[position + 1 :]):
                    raise BadCallError("Not finished, because more work follows in this turn. Call finish last.")
                if call.name in _SIGNALS:
                    signal, result = arguments, "Noted."
                else:
                    result = await self.actions.do(call.name, arguments)
            except BadCallError as error:
                failed, result = True, f"Error: {error}"
                self.say(clip(keys.hidden(result).partition("\n")[0], 200))
            except Ended:
                call.result = "Sent."
                for later in calls[position + 1 :]:
                    later.result = "Not run, because the attempt had ended."
                raise
            call.result = tools.shortened(keys.hidden(whole(result)), self._most_chars)
            self.save()
        return signal

    def _watch(self, signature: str) -> None:
        """Correct the first circle, and end the attempt at the second."""
        self.signatures.append(signature)
        if not is_circle(self.signatures):
            return
        if self._corrected and signature == "cut":
            raise Ended(Reply(failure="The model's answers were cut again and again. Raise its limit on output."))
        if self._corrected:
            what = "gave no usable call" if signature == "[]" else f"repeated {clip(keys.hidden(signature), 300)}"
            raise Ended(Reply(failure=f"The model went in a circle, even after a correction. It {what}."))
        self._corrected = True
        self.tell(prompts.CIRCLE)

    async def _answer(self, model: Endpoint, offered: list[str]) -> chat.Said | None:
        """Ask for the next turn, making room for it if need be. Return None if the answer was cut."""
        if self._turns_made >= self.options.max_turns:
            failure = f"The model used all of its {self.options.max_turns} turns. --max-turns allows more."
            raise Ended(Reply(failure=failure), pause="turns")
        self._turns_made += 1
        schemas = [tools.schema(name) for name in offered]
        conversation = partial(self.transcript.messages, self._system, keys.hidden(self.request.prompt), model.model)
        if _tokens(conversation(), schemas) + self._uncounted_tokens >= _FOLD_AT * self._context:
            await self._fold()
        while True:
            messages = conversation()
            try:
                said = await self._call(model, messages, schemas)
            except CutAnswerError:
                return None
            except RequestError as error:
                if error.kind == "too_long" and (await self._fold() or self.transcript.shorten_results(500)):
                    continue
                raise Ended(Reply(failure=str(error))) from None
            self._uncounted_tokens = max(0, said.usage.input_tokens - _tokens(messages, schemas))
            return said

    async def _fold(self) -> bool:
        """Replace all but the last turns with a summary. Return False if there are no older turns."""
        transcript = self.transcript
        if not (older := transcript.turns[:-KEPT_TURNS]):
            return False
        record = "\n\n".join([transcript.summary, *(turn.digest(self._most_chars // 4) for turn in older)])
        record = tools.shortened(record.strip(), self._context * _CHARS_PER_TOKEN // 2)
        question = [{"role": "system", "content": prompts.SUMMARIZE}, {"role": "user", "content": record}]
        summary = ""
        with suppress(CutAnswerError, RequestError):  # use the turns' own text in place of a summary
            summary = (await self._call(self.options.model, question, [])).text
        transcript.summary = tools.shortened(summary or record, self._most_chars)
        del transcript.turns[:-KEPT_TURNS]
        self._uncounted_tokens = 0
        self.save()
        self.say(f"The context was nearly full. Turns folded into a summary: {len(older)}.")
        return True

    async def _call(self, model: Endpoint, messages: list[Json], schemas: list[Json]) -> chat.Said:
        """Make a model call if the limits allow it, and count what it used. Wait for a busy service."""
        meter, job = self.request.meter, self.request.job
        delay = (job.project.settings if job else Settings()).retry_delay_seconds
        for tries in count(1):
            await self._check_limits()
            meter.waiting_on = None
            try:
                said = await in_background(partial(chat.ask, model, messages, schemas, _ANSWER_SECONDS))
            except CutAnswerError as error:
                self._count(error.usage)
                raise
            except RequestError as error:
                if error.kind == "too_long" or error.kind == "refused":
                    raise
                fault = Fault(error.kind, str(error) + self._way_out(error), error.retry_after)
            except ModelError as error:
                fault = Fault("start", str(error))
            except TimeoutError:
                fault = Fault("service", f"The model {model.model} gave no answer in {_ANSWER_SECONDS} s.")
            else:
                self._count(said.usage)
                return said
            wait = max(delay * 2 ** (tries - 1), fault.retry_after)
            if fault.kind not in ("limit", "service") or tries == _TRIES or wait > _LONGEST_WAIT:
                break
            self.say(f"{fault} Trying again in {wait:g} s.")
            meter.waiting_on = fault
            await anyio.sleep(wait)
        raise Ended(Reply(fault=fault), pause="fault")

    def _way_out(self, error: RequestError) -> str:
        """A provider that refuses one of the saved turns would refuse it in every later run too."""
        if error.kind == "start" and self._file and self.transcript.turns:
            return f" If those are right, it may refuse a saved turn. To start afresh, delete {self._file}"
        return ""

    async def _check_limits(self) -> None:
        await checkpoint()  # raises once the time is up
        job = self.request.job
        while job and (await self.budget()).left <= 0:
            spending = [other for other in self._running if other.usage.cost and not other.settled]
            if spending and job not in spending:
                # The store does not know their costs yet, so it would hand this task out again at once.
                await anyio.sleep(0.2)
                continue
            # Its work is kept and no attempt is spent. Nobody can claim it until the budget is raised.
            await self.actions.update(action="release", note="The budget is spent. Raise it to go on.")
            raise Ended(Reply("The budget is spent."), pause="budget")

    def _count(self, used: Usage) -> None:
        meter, job = self.request.meter, self.request.job
        if used.unpriced_calls and not meter.usage.input_tokens and job and "budget_left" in job.brief:
            self.say("This model has no known price, so the budget does not limit it.")
        meter.usage.client = "model"
        meter.usage.input_tokens += used.input_tokens
        meter.usage.output_tokens += used.output_tokens
        if used.cost_usd:
            meter.usage.cost = (meter.usage.cost or 0) + used.cost_usd
        meter.save()


def _tokens(messages: list[Json], schemas: list[Json]) -> int:
    return len(compact([messages, schemas])) // _CHARS_PER_TOKEN
