"""Rows that are built only when a page asks for them."""

from collections.abc import Callable, Sequence
from typing import TypeVar, overload

Row = TypeVar("Row")


class PagedRows(Sequence[Row]):
    def __init__(self, count: int, page: Callable[[int, int], list[Row]]) -> None:
        """`page` takes an offset and a size."""
        self._numbers = range(count)
        self._page = page

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, key: int) -> Row: ...
    @overload
    def __getitem__(self, key: slice) -> list[Row]: ...
    def __getitem__(self, key: int | slice) -> Row | list[Row]:
        if isinstance(key, slice):
            numbers = self._numbers[key]
            return self._page(numbers.start, len(numbers))
        return self._page(self._numbers[key], 1)[0]


def lazy_rows(count: int, build: Callable[[int], Row]) -> PagedRows[Row]:
    return PagedRows(count, lambda offset, size: [build(n) for n in range(offset, offset + size)])


class TextRows(PagedRows[Row]):
    """Rows as columns of text, which go onto the wire without an object for each cell."""

    def __init__(self, columns: dict[str, Sequence[str]], build: Callable[..., Row]) -> None:
        """`build` takes one row's texts."""
        self.columns = columns
        super().__init__(
            min(map(len, columns.values())),
            lambda at, size: list(
                map(build, *(texts[at : at + size] for texts in columns.values()))
            ),
        )
