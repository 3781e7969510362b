"""What the name of a column or variable says about it."""

import re

from .units import is_unit, seconds_per

TIME_NAME = re.compile(
    r"(elapsed|rel(ative)?|sample)?[ _]?(t|times?|time[ _]?stamps?|date[ _]?time|zeit|temps|tiempo|tempo|tijd|tid)",
    re.IGNORECASE,
)
TIME_WORD = re.compile(r"(?<![a-z])(time(stamp)?s?|millis|micros|epoch)(?![a-z])", re.IGNORECASE)
PERSONAL = re.compile(r"patient|subject|birth|\bdob\b|\bmrn\b|\b(sur|first|last|given|family)?[ _]?name\b", re.I)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{（［]([^()\[\]{}]*)[)\]}）］]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[_ ]+)([^\s_/,]+)")


def is_time_name(heading: str) -> bool:
    """Whether a heading such as `time_s`, `millis()` or `ms` says that its column is a clock."""
    name = name_and_unit(heading.removesuffix("()"))[0]
    return bool(TIME_NAME.fullmatch(name) or TIME_WORD.fullmatch(name) or seconds_per(name))


def name_and_unit(heading: str) -> tuple[str, str]:
    """Splits headings such as `II (mV)`, `RV [uV]`, `time_s` and `ECG in mV`."""
    if len(heading) > 200:
        return heading, ""
    if (match := _BRACKETED.fullmatch(heading)) and (is_unit(match[2]) or ":mm" in match[2].lower()):
        return match[1], match[2].strip()
    match = _SUFFIXED.fullmatch(heading)
    # A bare last word is a unit only if it cannot be part of a name, as it is in `Lead V` and `RV L`.
    if match and is_unit(match[2]) and (len(match[2]) > 1 or match[2] in "sS" or not heading[-2].isspace()):
        return match[1], match[2]
    return heading, ""
