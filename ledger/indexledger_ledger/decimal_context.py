"""The `decimal` context is the calling thread's, so every way in from Python sets its own.

Otherwise a program that lowers the precision for its own sums would round the ledger's prices.
"""

import decimal
from collections.abc import Callable, Generator, Iterator
from functools import wraps
from inspect import isfunction
from typing import Any, ParamSpec, TypeVar, cast

Arguments = ParamSpec("Arguments")
T = TypeVar("T")

# Python's defaults, spelled out, since a program can change `decimal.DefaultContext` too.
_OURS = decimal.Context(
    prec=28,
    rounding=decimal.ROUND_HALF_EVEN,
    Emin=-999_999,
    Emax=999_999,
    capitals=1,
    clamp=0,
    flags=[],
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
)


def stream_in_own_context(items: Iterator[T]) -> Iterator[T]:
    return _stepped(items, _OURS.copy())


def in_own_context(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Runs a function, and a stream that it returns, in the ledger's context.

    A generator that it is given stays in the caller's.
    """

    @wraps(function)
    def wrapped(*values: Any, **named: Any) -> T:
        values = tuple(map(_in_callers_context, values))
        named = {name: _in_callers_context(value) for name, value in named.items()}
        with decimal.localcontext(_OURS):
            result = function(*values, **named)
        return cast(T, stream_in_own_context(result)) if isinstance(result, Iterator) else result

    return wrapped


def methods_in_own_context(cls: type[T]) -> type[T]:
    """The public ones, with those that it inherits."""
    for base in cls.__mro__:
        for name, value in list(vars(base).items()):
            if isfunction(value) and not name.startswith("_"):
                setattr(base, name, in_own_context(value))
    return cls


def _in_callers_context(value: Any) -> Any:
    if not isinstance(value, Generator | map):
        return value
    # The loop keeps the caller's generator open, should the ledger stop reading it.
    return _stepped((item for item in value), decimal.getcontext())


def _stepped(items: Iterator[T], context: decimal.Context) -> Iterator[T]:
    """Makes each item in `context`, and hands it over in its reader's."""
    try:
        while True:
            readers = decimal.getcontext()
            decimal.setcontext(context)
            try:
                item = next(items)
            except StopIteration:
                return
            finally:
                decimal.setcontext(readers)
            yield item
    finally:
        if isinstance(items, Generator):
            items.close()
