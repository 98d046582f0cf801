"""The checks themselves fail on a break, and pass an addition."""

from dataclasses import make_dataclass
from types import SimpleNamespace
from typing import Annotated, Literal

import pytest
from typer import Option, Typer
from typer.main import get_command

from tests.compatibility.questions import differences
from tests.compatibility.surface import breaks, of_command, of_module


def module(**names):
    return of_module("m", SimpleNamespace(__all__=list(names), **names))


def with_method(method):
    return module(Ledger=type("Ledger", (), {"levels": method}))


def with_fields(**fields):
    return module(Level=make_dataclass("Level", fields.items()))


def with_command(function):
    (app := Typer()).command()(function)
    return of_command("$ x", get_command(app))


@pytest.mark.parametrize(
    ("method", "found"),
    [
        (lambda self, index, on=None, *, variant="", currency="": 0, []),
        (lambda self, index="X", on=None, variant="": 0, []),
        (lambda self, index, on=None: 0, ["(variant) was removed"]),
        (lambda self, index, on=None, *, variant="", day: 0, ["(day) is new and required"]),
        (lambda self, index, on, *, variant="": 0, ["(on): default was None, and is gone"]),
        (lambda self, index, on=1, *, variant="": 0, ["(on): default was None, and is 1"]),
        (lambda self, index, *, on=None, variant="": 0, ["(on): position was 2, and is gone"]),
        (lambda self, index, x=0, on=None, variant="": 0, ["(on): position was 2, and is 3"]),
        (lambda self, index, /, on=None, variant="": 0, ["(index): by_name was True, and is gone"]),
    ],
)
def test_a_method_takes_every_call_that_it_took(method, found):
    old = with_method(lambda self, index, on=None, *, variant="": 0)
    assert breaks(old, with_method(method)) == [f"m.Ledger.levels{text}" for text in found]


def test_a_parameter_may_widen_but_not_narrow():
    def narrow(self, on: str): ...
    def wide(self, on: str | None): ...

    assert breaks(with_method(narrow), with_method(wide)) == []
    [found] = breaks(with_method(wide), with_method(narrow))
    assert found.startswith("m.Ledger.levels(on): accepts was")


def test_an_answer_may_gain_a_field_but_not_lose_or_change_one():
    old = with_fields(level=int)
    assert breaks(old, with_fields(level=int, divisor=int)) == []
    assert breaks(old, with_fields(value=int)) == ["m.Level.level was removed"]
    [found] = breaks(old, with_fields(level=int | None))
    assert found.startswith("m.Level.level: gives was")


def test_an_error_keeps_its_name_and_its_base():
    base = type("Base", (Exception,), {})
    old = module(Base=base, Refused=type("Refused", (base,), {}))
    assert breaks(old, module(Base=base)) == ["m.Refused was removed"]
    [found] = breaks(old, module(Base=base, Refused=type("Refused", (Exception,), {})))
    assert found.startswith("m.Refused: bases was")


def test_a_command_takes_every_line_that_it_took():
    def old(index: str, on: Annotated[str, Option()], format: Literal["csv", "json"] = "csv"): ...
    def grown(
        id: str,
        on: Annotated[str, Option("--on", "-d")],
        format: Literal["csv", "json", "table"] = "csv",
        quiet: bool = False,
    ): ...
    def broken(index: str, day: Annotated[str, Option()], format: Literal["csv"] = "csv"): ...

    assert breaks(with_command(old), with_command(grown)) == []
    assert [text.partition(" was [")[0] for text in breaks(*map(with_command, (old, broken)))] == [
        "$ x --on was removed",
        "$ x --day is new and required",
        "$ x --format: accepts",
    ]


@pytest.mark.parametrize(
    ("rows", "found"),
    [
        ([{"level": "1000.00", "divisor": "20"}], []),
        ([{"level": "1000.01"}], ["answer[0].level was '1000.00', and is '1000.01'"]),
        ([{"value": "1000.00"}], ["answer[0].level is gone"]),
        ([], ["answer had 1 rows, and has 0"]),
    ],
)
def test_an_answer_may_only_gain_fields(rows, found):
    assert list(differences([{"level": "1000.00"}], rows)) == found
