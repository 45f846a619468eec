"""Dates as people write them, and working hours."""

from datetime import datetime

import pytest

from taskwave.model.dates import moments, reading, repeat_rules
from taskwave.model.dates.work_time import WorkTime, minutes_worked
from taskwave.model.settings import Settings

OSLO = "Europe/Oslo"


def at(text):
    return moments.start(text, OSLO)


@pytest.mark.parametrize(
    ("now", "text", "meant"),
    [
        ("2027-01-15T23:59", "tomorrow", "2027-01-16"),
        ("2027-01-16T00:00", "Tomorrow", "2027-01-17"),  # still the 15th in UTC
        ("2027-01-15T12:00", "next tuesday", "2027-01-19"),
        ("2027-01-19T12:00", "next tuesday", "2027-01-26"),
        ("2027-01-30T12:00", "in 3 days", "2027-02-02"),
        ("2027-01-31T12:00", "in 1 month", "2027-02-28"),
        ("2027-01-31T12:00", "in 1 year", "2028-01-31"),
        ("2027-01-31T12:00", "31 jan", "2027-01-31"),
        ("2027-01-31T12:00", "31 jan 2028", "2028-01-31"),
        ("2027-01-15T12:00", "13/04", "2027-04-13"),
        ("2027-01-15T12:00", "04/13/2027", "2027-04-13"),
        ("2027-01-15T12:00", "04/04/2027", "2027-04-04"),
        ("2027-01-15T12:00", "2027/3/4", "2027-03-04"),
        ("2027-01-15T12:00", "tomorrow 5pm UTC", "2027-01-16T18:00+01:00"),
        ("2027-03-27T12:00", "tomorrow 9:30", "2027-03-28T09:30+02:00"),
        ("2027-03-28T01:00", "in 2 hours", "2027-03-28T04:00+02:00"),
        ("2027-03-26T12:00", "the 15th", "2027-04-15"),
        ("2027-02-01T12:00", "by the 30th at 5pm", "2027-03-30T17:00+02:00"),
        ("2027-03-26T23:30", "tonight", "2027-03-26"),
        ("2027-03-26T12:00", "in 1.5 hours", "2027-03-26T13:30+01:00"),
        ("2027-03-26T12:00", "in half an hour", "2027-03-26T12:30+01:00"),
        ("2027-03-26T12:00", "2w", "2027-04-09"),
        ("2027-03-26T12:00", "tomorrow at 17", "2027-03-27T17:00+01:00"),
        ("2027-03-24T12:00", "EOD", "2027-03-24"),
        ("2027-03-24T12:00", "end of the week", "2027-03-26"),
        ("2027-03-28T12:00", "end of next week", "2027-04-02"),
        ("2027-01-31T12:00", "by end of month", "2027-01-31"),
        ("2027-01-31T12:00", "end of next month", "2027-02-28"),
        ("2027-12-31T12:00", "end of next year", "2028-12-31"),
        ("2027-03-24T12:00", "this weekend", "2027-03-27"),
        ("2027-03-24T12:00", "friday next week 9am", "2027-04-02T09:00+02:00"),
        ("2027-03-24T12:00", "a week from monday", "2027-04-05"),
        ("2027-03-24T12:00", "Tuesday 30 March", "2027-03-30"),
        ("2027-03-24T12:00", "monday 9pm PST", "2027-03-30T07:00+02:00"),
    ],
)
def test_a_plain_date_is_read_in_the_zone(now, text, meant):
    assert reading.understood(text, at(now), OSLO) == meant


@pytest.mark.parametrize("text", ["03/04", "3.4.2027", "03-04-2027", "03/04 5pm"])
def test_an_ambiguous_date_is_refused(text):
    with pytest.raises(ValueError, match=r"4 March.* or 3 April"):
        reading.checked(text)


@pytest.mark.parametrize(
    "text",
    ["soon", "5", "march", "a", "2027-13-01", "2027-02-30", "the 32nd", "13/13", "in 99999 years", "x" * 999],
)
def test_nothing_is_guessed(text):
    with pytest.raises(ValueError, match="must be a date"):
        reading.checked(text)


def test_an_hour_that_can_be_two_times_is_refused():
    with pytest.raises(ValueError, match="5am or 5pm"):
        reading.checked("tomorrow at 5")


def test_a_weekday_must_fit_its_date():
    with pytest.raises(ValueError, match="2027-03-30 is a Tuesday"):
        reading.understood(reading.checked("Monday 30 March"), at("2027-03-24"), OSLO)


def test_other_words_for_an_interval():
    rules = ("every other week", "fortnightly", "quarterly", "annually")
    assert [repeat_rules.interval(repeat_rules.checked(rule)) for rule in rules] == [(0, 14), (0, 14), (3, 0), (12, 0)]


@pytest.mark.parametrize("rule", ["sometimes", "every 0 days", "61 * * * *", "0 0 30 2 *", "* * * * * *"])
def test_a_wrong_rule_is_refused(rule):
    with pytest.raises(ValueError, match="every 2 weeks"):
        repeat_rules.checked(rule)


OFFICE = Settings(timezone=OSLO, hours_per_day=8, work_days=frozenset(range(5)))


@pytest.mark.parametrize(
    ("settings", "now", "hours", "end"),
    [
        (OFFICE, "2027-01-15T16:00", 1, "2027-01-15T17:00"),
        (OFFICE, "2027-01-15T16:00", 2, "2027-01-18T10:00"),
        (OFFICE, "2027-01-16T03:00", 401, "2027-03-29T10:00"),  # ten weeks on, after the clocks change
        (Settings(timezone=OSLO), "2027-03-27T12:00", 24, "2027-03-28T13:00"),
    ],
)
def test_work_turns_into_dates_and_back(settings, now, hours, end):
    calendar = WorkTime(settings, at(now))
    assert moments.wall_clock(calendar.after(hours * 60), OSLO) == datetime.fromisoformat(end)
    assert calendar.minutes_until(at(end)) == hours * 60


def test_a_weekend_is_no_work_but_an_evening_is():
    assert minutes_worked(OFFICE, at("2027-01-15T16:00"), at("2027-01-18T10:00")) == 120
    assert minutes_worked(OFFICE, at("2027-01-15T20:00"), at("2027-01-15T21:00")) == 60
