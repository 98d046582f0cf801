"""The spellings of a date. A time and a zone are dropped, which leaves the local date."""

import re
from datetime import date, timedelta

from indexledger.files.conventions import Choice, Readings

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_EXCEL_EPOCH = date(1899, 12, 30)
_CENTURY_PIVOT = 69

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(t|,? (at )?)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?"
    r"( ?[a-z]{1,5})?( ?[+-]\d\d?(:?\d\d)?)?( ?\[[\w/+-]+\])?$"
)
_GAP = r"(?:[-/.]|[.,]? )"
_MONTH = r"(?P<month>[a-z]{3,9})"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_UNAMBIGUOUS = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<year>\d{{4}}){_GAP}(?P<month>\d\d?|[a-z]{{3,9}}){_GAP}{_DAY}\.?",
        r"(?P<year>(19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(t\d{6}(z|[+-]\d{4})?)?",
        r"(?P<year>\d{4})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
        rf"{_DAY}{_GAP}?{_MONTH}{_GAP}?{_YEAR}",
        rf"{_MONTH}{_GAP}{_DAY}(?:{_GAP}|,){_YEAR}",
    )
]
_YEAR_LAST = re.compile(rf"(\d\d?){_GAP}(\d\d?){_GAP}{_YEAR}")
# Five digits span 1927 to 2119. Shorter numbers are more likely years or mistakes.
_SERIAL = re.compile(r"([1-7]\d{4})([.,]\d+)?")

MAYBE_YEAR_FIRST = re.compile(r"\d\d-\d\d-\d\d(?!\d)")
"""A spelling that may be a shortened ISO date, so no value in it proves an order."""


def date_readings(value: str) -> Readings:
    text = _TIME.sub("", _WEEKDAY.sub("", " ".join(value.lower().lstrip("'").split())))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = match.groups()
        readings = {"dmy": _iso(year, second, first), "mdy": _iso(year, first, second)}
        return {order: day for order, day in readings.items() if day}
    day = _unambiguous(text)
    return {"dmy": day, "mdy": day} if day else {}


def is_date(value: str) -> bool:
    """Whether a cell is plainly a date. A serial is not: it may be any number."""
    return bool(date_readings(value)) and not _SERIAL.fullmatch(value)


def _unambiguous(text: str) -> str | None:
    if serial := _SERIAL.fullmatch(text):
        return (_EXCEL_EPOCH + timedelta(days=int(serial[1]))).isoformat()
    for pattern in _UNAMBIGUOUS:
        if match := pattern.fullmatch(text):
            return _iso(match["year"], match["month"], match["day"])
    return None


def _iso(year: str, month: str, day: str) -> str | None:
    if len(year) == 2:
        year = ("20" if int(year) < _CENTURY_PIVOT else "19") + year
    try:
        return date(int(year), _MONTHS.get(month) or int(month), int(day)).isoformat()
    except ValueError:
        return None


DATE_ORDER = Choice("--date-order", ("dmy", "mdy"), date_readings)
