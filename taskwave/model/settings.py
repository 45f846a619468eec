"""What `.taskwave/config.toml` can set."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """The settings, with their defaults. For a `max_` setting, None means no limit."""

    lease_seconds: float = 1800
    retry_delay_seconds: float = 5
    max_retry_delay_seconds: float = 3600
    max_review_rounds: int = 3
    max_active: int | None = None
    max_active_per_agent: int | None = None
    max_in_review: int | None = None
    advisory_limits: bool = False  # the three limits above only warn
    lock_wait_seconds: float = 15
    model: str | None = None
    api_base: str | None = None
    model_timeout_seconds: float = 45
    search_by_meaning: bool = True
    timezone: str | None = None  # None is the machine's
    deadline_order: bool = False
    hours_per_day: float = 24
    work_days: frozenset[int] = frozenset(range(7))  # Monday is 0
