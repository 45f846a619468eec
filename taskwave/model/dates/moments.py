"""Convert between stored dates and instants.

A stored date is ISO 8601 text: a day, or a time with or without an offset. An instant is seconds since 1970.
A zone is a name such as "Europe/Oslo", or None for the machine's.
"""

from datetime import UTC, date, datetime, time, timedelta, tzinfo

DAY_SECONDS = 86_400


def zone_named(zone: str | None) -> tzinfo | None:
    """The time zone with this name. Raises ValueError if there is none."""
    if zone is None:
        return None
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'timezone must be a name such as "Europe/Oslo" or "UTC", not {zone!r}') from None


def wall_clock(at: float, zone: str | None) -> datetime:
    """What a clock in the zone shows at an instant. The result has no time zone."""
    return datetime.fromtimestamp(at, zone_named(zone)).replace(tzinfo=None)


def today(at: float, zone: str | None) -> date:
    """The day in the zone at an instant."""
    return wall_clock(at, zone).date()


def instant(moment: datetime, zone: str | None) -> float:
    """The instant of a time. One with no offset is read in the zone."""
    try:
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone_named(zone))).timestamp()
    except (ValueError, OverflowError, OSError):
        return moment.replace(tzinfo=UTC).timestamp()  # the machine has no rules for years such as 1 and 9999


def written(at: float, zone: str | None) -> str:
    """An instant as a stored date, to the minute, with the zone's offset."""
    return datetime.fromtimestamp(at, UTC).astimezone(zone_named(zone)).isoformat(timespec="minutes")


def is_day(stored: str) -> bool:
    """Whether a stored date is a whole day, with no time."""
    try:
        date.fromisoformat(stored)
    except ValueError:
        return False
    return True


def start(stored: str, zone: str | None) -> float:
    """The instant at which a stored date begins."""
    return instant(datetime.fromisoformat(stored), zone)


def end(stored: str, zone: str | None) -> float:
    """The instant at which a stored date is over. A day lasts until its midnight."""
    if not is_day(stored):
        return start(stored, zone)
    day = date.fromisoformat(stored)
    if day == date.max:
        return start(stored, zone) + DAY_SECONDS
    return midnight(day + timedelta(days=1), zone)


def midnight(day: date, zone: str | None) -> float:
    """The instant at which a day begins."""
    return instant(datetime.combine(day, time()), zone)


def is_before(stored: str, at: float, zone: str | None) -> bool:
    """Whether all of a stored date lies before an instant. With the present instant, this is what overdue means."""
    return end(stored, zone) <= at if is_day(stored) else start(stored, zone) < at


def day_of(stored: str, zone: str | None) -> date:
    """The day in the zone on which a stored date falls."""
    moment = datetime.fromisoformat(stored)
    try:
        return today(moment.timestamp(), zone) if moment.tzinfo else moment.date()
    except (ValueError, OverflowError, OSError):
        return moment.date()
