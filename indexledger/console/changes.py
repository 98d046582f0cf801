"""Recording exactly what a person was shown, and only once."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from hashlib import sha256
from uuid import uuid4

from indexledger.answers import Receipt
from indexledger.console.visit import Visit
from indexledger_ledger.errors import Refused

_ATTEMPTS = 5
_NO_POSITION = -1
"""The ledger is never unchanged since this. Only a key that was recorded before gets a receipt."""


@dataclass(frozen=True)
class Preview:
    """A form carries its digest and its key."""

    position: int
    digest: str
    key: str = field(default_factory=lambda: f"console-{uuid4()}")

    @classmethod
    def of(cls, position: int, *shown: object) -> "Preview":
        """A receipt's own position is left out, since an unrelated commit moves it."""
        effect = [replace(x, position=0) if isinstance(x, Receipt) else x for x in shown]
        return cls(position, sha256(ascii(effect).encode()).hexdigest())


def record_as_previewed(
    visit: Visit, preview: Callable[[], Preview], record: Callable[[str, int], Receipt]
) -> Receipt:
    """`preview` is at the head. `record` takes an idempotency key and `unchanged_since`.

    A form that is sent twice has one key, so the second gets the receipt of the first.
    """
    for _ in range(_ATTEMPTS):
        now = preview()
        is_as_shown = now.digest == visit.field("digest")
        try:
            return record(visit.field("key"), now.position if is_as_shown else _NO_POSITION)
        except Refused as error:
            if error.reason == "IDEMPOTENCY_KEY_REUSED":
                raise Refused(
                    error.reason,
                    "This form was already recorded, with another choice or reason. Nothing more "
                    "was recorded. The page below shows how things now stand.",
                ) from None
            if error.reason != "LEDGER_CHANGED":
                raise
        if not is_as_shown:
            raise Refused(
                "LEDGER_CHANGED",
                "This would now have another effect than the one that you were shown. Nothing was "
                "recorded. Read it again below, and send it again if it is still right.",
            )
    raise Refused("LEDGER_CHANGED", "Others kept recording first. Nothing was recorded. Try again.")
