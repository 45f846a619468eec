"""The loops: what the model is asked to do next. Each goes on until something raises `Ended`."""

from itertools import count
from typing import NoReturn

from taskwave.llm.reasoning import without_reasoning
from taskwave.model import coerce
from taskwave.model.text import clip, one_line
from taskwave.runner.workers.base import Reply
from taskwave.runner.workers.model import prompts
from taskwave.runner.workers.model.actions import Ended
from taskwave.runner.workers.model.folder import BadCallError
from taskwave.runner.workers.model.session import Session
from taskwave.runner.workers.model.tools import READING
from taskwave.service.reports.types import TaskView

_MOST_REPLANS = 3
_MOST_STEPS = {"plan": 10, "hybrid": 5}
_HYBRID_STEP_TURNS = 8
_THRIFTY_AT = 0.8  # of the budget


async def run(session: Session) -> NoReturn:
    """Run the loop that the user chose, or the one that fits the task."""
    loop: str = session.options.loop
    if session.request.read_only:
        await _answer(session)
    if loop == "auto":
        job = session.request.job
        loop = for_size(job.brief["task"]) if job else "react"
        reason = "the task's size"
        if await _must_save(session):
            loop, reason = "react", "the little budget that is left"
        session.say(f"Loop: {loop}, for {reason}.")
    if loop != "react":
        await _by_steps(session, loop)
    await _react(session)


def for_size(task: TaskView) -> str:
    """Choose a loop from a task's estimate in minutes, or else from how many criteria and files it names."""
    if (minutes := task.get("estimate")) is not None:
        return "react" if minutes <= 30 else "plan" if minutes <= 120 else "hybrid"
    parts = max(len(task.get("criteria", ())), len(task.get("files", ())))
    return "react" if parts <= 3 else "plan" if parts <= 6 else "hybrid"


async def _must_save(session: Session) -> bool:
    return session.options.loop == "auto" and (await session.budget()).share_spent >= _THRIFTY_AT


async def _answer(session: Session) -> NoReturn:
    """Let the model read until it answers in words."""
    while True:
        turn, _ = await session.turn(session.options.model, session.actions.offered)
        if not turn.calls:
            raise Ended(Reply(without_reasoning(turn.text).strip()))


async def _react(session: Session) -> NoReturn:
    """Think, act and observe, until the model calls `finish` or `ask`."""
    reminded = False
    while True:
        turn, _ = await session.turn(session.options.model, session.actions.offered)
        words = without_reasoning(turn.text).strip()
        if reminded and words and not turn.calls:
            # Words alone may mean "done" or "I cannot", so a person must read them.
            try:
                await session.actions.do("finish", {"result": words, "outcome": "review"})
            except BadCallError as error:
                raise Ended(Reply(words, failure=str(error))) from None
        reminded = not turn.calls
        if reminded:
            session.tell(prompts.NO_CALL)


async def _by_steps(session: Session, loop: str) -> None:
    """Make steps and do them. `hybrid` keeps each short, saves a checkpoint after it, and may change the rest."""
    state, is_hybrid = session.transcript, loop == "hybrid"
    while state.steps != []:
        if await _must_save(session):
            session.tell(prompts.NO_MORE_STEPS)
            return
        if state.steps is None:
            state.steps = await _plan(session, loop, prompts.make_steps(_MOST_STEPS[loop]), [])
            if not state.steps:
                session.say("The model made no steps, so it goes on with react.")
                session.signatures.clear()
                session.tell(prompts.NO_STEPS)
                return
            continue
        succeeded, result = await _do_step(session, state.steps, _HYBRID_STEP_TURNS if is_hybrid else None)
        step, state.steps = state.steps[0], state.steps[1:] if succeeded else None
        if not succeeded:
            if state.replans == _MOST_REPLANS:
                raise Ended(Reply(failure=f'After {_MOST_REPLANS} new plans, the step "{step}" failed: {result}'))
            state.replans += 1
            session.tell(prompts.replan(result))
        session.save()
        if is_hybrid and session.request.job:
            ending = f"{'Done' if succeeded else 'Failed'}: {step}\n{clip(result, 2_000)}"
            await session.actions.update(checkpoint=f"{ending}\nNext:\n{prompts.listed(state.steps or ['finish'])}")
        if is_hybrid and state.steps and not await _must_save(session):
            state.steps = await _plan(session, loop, prompts.reconsider(state.steps), state.steps)
    session.tell(prompts.STEPS_DONE)


async def _plan(session: Session, loop: str, question: str, current: list[str]) -> list[str]:
    """Get steps from the planning model, which may read files first.

    The `current` ones stay if it answers in words, or if it still neither reads nor plans after one reminder.
    """
    session.tell(question)
    most, reminded = _MOST_STEPS[loop], False
    while True:
        turn, signal = await session.turn(session.options.planner, [*READING, "set_steps"])
        if signal and len(signal["steps"]) <= most and (signal["steps"] or current):
            steps = [clip(one_line(coerce.text(step, 10**9)), 1_000) for step in signal["steps"]]
            session.say(f"Steps:\n{prompts.listed(steps)}")
            return steps
        if current and not turn.calls:
            return current
        if signal or not any(call.name in READING for call in turn.calls):
            if reminded:
                return current
            reminded = True
            session.tell(f"Call set_steps with 1 to {most} steps.")


async def _do_step(session: Session, steps: list[str], most_turns: int | None) -> tuple[bool, str]:
    """Have the working model do the first step. Return whether it succeeded, and what came of it."""
    session.tell(prompts.do_step(steps))
    session.signatures.clear()  # a new step may well begin as the last one did
    for turns in count(1):
        turn, signal = await session.turn(session.options.model, [*session.actions.offered, "end_step"])
        if signal:
            return signal.get("outcome") != "failed", signal["result"]
        if turns == most_turns:
            break
        if not turn.calls:
            session.tell("You called no tool. Go on with the step, or call end_step.")
    return False, f"it was not done in {most_turns} turns"
