"""The spellings of a number. Digits are moved as text, so none is lost or invented."""

import re
from dataclasses import replace
from decimal import Decimal

from indexledger.files.column import Column
from indexledger.files.conventions import Choice, Readings
from indexledger.files.currencies import CURRENCY, MINOR_UNIT
from indexledger.files.faults import Unreadable
from indexledger.files.headings import is_percent

PLAIN_NUMBER = r"^-?[0-9]+(\.[0-9]+)?$"
PERCENT_SIGN = "[%\uff05]"

_SAMPLE_ROWS = 5
_SIGN = "[-+\u2212\u2013]"
_SPACES = " '\u2019\u00a0\u2009\u202f"


def _number(before: str, after: str) -> re.Pattern[str]:
    return re.compile(
        rf"'?(?P<sign>{_SIGN})?(?:(?:{before})\s?)?(?P<inner_sign>{_SIGN})?"
        rf"(?P<digits>[0-9.,](?:[0-9.,{_SPACES}]*[0-9.,])?)"
        rf"(?:[eE](?P<exponent>[-+]?0?[0-9]{{1,2}}))?\s?(?:(?P<percent>%)|{after})?"
    )


def _digits(mark: str, grouping: str) -> re.Pattern[str]:
    group = f"[{grouping}{_SPACES}]"
    thousands = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(?=.*\d)(?P<whole>\d*|{thousands}|{lakhs})(?:[{mark}](?P<fraction>\d*))?")


_NUMBER = _number(CURRENCY, CURRENCY)
_MONEY = _number(f"{CURRENCY}|(?!p)(?:{MINOR_UNIT})", f"{CURRENCY}|{MINOR_UNIT}")
_DIGITS = {"point": _digits(".", ","), "comma": _digits(",", ".")}
# Not NFKC, which would also turn a footnote's superscript into a digit.
_FROM_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_UNGROUP = str.maketrans("", "", f".,{_SPACES}")


def number_readings(value: str, form: re.Pattern[str] = _NUMBER) -> Readings:
    value = value.translate(_FROM_FULL_WIDTH)
    in_brackets = value.startswith("(") and value.endswith(")")
    number = form.fullmatch(value[1:-1] if in_brackets else value)
    if number is None:
        return {}
    signs = ("-" if in_brackets else "") + (number["sign"] or "") + (number["inner_sign"] or "")
    if len(signs) > 1:
        return {}
    places = int(number["exponent"] or 0) - (2 if number["percent"] else 0)
    readings = {}
    for mark, pattern in _DIGITS.items():
        if digits := pattern.fullmatch(number["digits"]):
            text = digits["whole"].translate(_UNGROUP) or "0"
            if digits["fraction"]:
                text += "." + digits["fraction"]
            readings[mark] = ("" if signs in ("", "+") else "-") + shifted(text, places)
    return readings


def is_number(value: str) -> bool:
    return bool(number_readings(value))


def money_readings(value: str) -> Readings:
    return number_readings(value, _MONEY)


def holds_numbers(column: Column) -> bool:
    """Going by its first values. An empty column may."""
    sample = column.without_placeholders().cells.drop_nulls().head(_SAMPLE_ROWS)
    return sample.is_empty() or any(map(money_readings, sample))


def refuse_percentages(column: Column, remedy: str) -> None:
    """For what is no fraction. Divided by 100, a yield would pass for a dividend."""
    values = column.values()
    if not is_percent(column.heading):
        values = [value for value in values if re.search(PERCENT_SIGN, value)]
    if values:
        raise Unreadable(column.fault(values, f"is a percentage. {remedy}"))


def shifted(plain: str, places: int) -> str:
    """A plain decimal times ten to the power of `places`."""
    return format(Decimal(f"{plain}e{places}"), "f") if places else plain


DECIMAL_MARK = Choice("--decimal", ("point", "comma"), number_readings)
MONEY_MARK = replace(DECIMAL_MARK, readings=money_readings)
