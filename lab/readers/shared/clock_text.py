"""Times of day and dates, as text."""

import datetime
import math
import re

from ...recording import Start
from .units import DAY_S

SOFTWARE_STAMP_S = 0.05  # how late a program may read the clock, however many digits it prints
DATE = re.compile(r"\b(?:\d\d?[-./]\w{1,3}[-./]\d{4}|\d{4}[-./]\d\d?[-./]\d\d?)\b")
# A date in local form is passed over, as the order of day and month is unknown; midnight shows as a wrap.
_LOCAL_DATE = r"(?:\d\d?[-./]\w{1,3}[-./]\d{2,4}|\d{4}[./]\d\d[./]\d\d)"
_CLOCK = re.compile(
    rf"\[?(?:{_LOCAL_DATE} +)?(?:(?P<hours>\d{{1,4}}):)?(?P<minutes>\d{{1,4}}):(?P<seconds>\d\d(?:[.,]\d+|:\d{{3}})?)"
    rf"(?: ?(?P<half>[AP])M)?(?: +{_LOCAL_DATE})?\]?",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(\d{1,3}) days? (\d.*)|([\d.]{1,20}) sec")  # as pandas and MATLAB write them
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d.*")


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell) or _STAMP.fullmatch(cell) or _DURATION.fullmatch(cell))


def stated_start(year: int, month: int, day: int, hour: int, minute: int, second: int) -> Start | None:
    """The start for a date and a time to the second, if they are such."""
    try:
        return Start(datetime.datetime(year, month, day, hour, minute, second, tzinfo=datetime.UTC).timestamp(), 1.0)
    except (ValueError, OverflowError):
        return None


def start_in(text: str, day_first: bool | None = None) -> Start | None:
    """The start for a time of day in `text`, and for a date beside it if the order of day and month is known."""
    time = re.search(r"\b\d\d?:\d\d:\d\d(?P<fraction>[.,]\d+)?( ?[AP]M)?", text, re.IGNORECASE)
    if not time:
        return None
    date = re.search(r"\b(\d\d?)/(\d\d?)/(\d{4})\b", text) if day_first is not None else None
    midnight = date and stated_start(
        int(date[3]), int(date[1 + bool(day_first)]), int(date[2 - bool(day_first)]), 0, 0, 0
    )
    time_s = clock_seconds(time[0]) + (midnight.time_s if midnight else 0)
    return Start(time_s, SOFTWARE_STAMP_S if time["fraction"] else 1.0, is_daily=not midnight)


def clock_seconds(cell: str) -> float:
    """Seconds in [h:]mm:ss.sss or in an ISO 8601 time stamp; NaN for an empty cell."""
    cell = cell.strip(" \t'\"")
    if match := _CLOCK.fullmatch(cell):
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"] in "Pp")
        return hours * 3600 + int(match["minutes"]) * 60 + float(match["seconds"].replace(",", ".").replace(":", "."))
    if match := _DURATION.fullmatch(cell):
        return float(match[3]) if match[3] else int(match[1]) * DAY_S + clock_seconds(match[2][:30])
    if not cell:
        return math.nan
    stamp = datetime.datetime.fromisoformat(cell)
    return stamp.replace(tzinfo=stamp.tzinfo or datetime.UTC).timestamp()
