"""The user's choices for the model worker."""

from dataclasses import dataclass
from typing import Literal

from taskwave.llm.endpoint import Endpoint

Loop = Literal["react", "plan", "hybrid", "auto"]
Profile = Literal["full", "standard", "basic", "auto"]


@dataclass(frozen=True)
class ModelOptions:
    """The models, and the limits of one attempt."""

    model: Endpoint
    planner: Endpoint  # makes the steps of the `plan` and `hybrid` loops
    loop: Loop = "auto"
    profile: Profile = "auto"
    max_turns: int = 60
    context_tokens: int | None = None  # None to look it up
    allow_shell: bool = False
    shell_timeout: float = 120
