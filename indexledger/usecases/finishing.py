"""What every command that records facts ends with: calendars, consistency and cases."""

from indexledger.recording import consistency
from indexledger.recording.calendars import extend_calendars
from indexledger.recording.cases import bad_discovery, open_cases
from indexledger.recording.draft import Draft
from indexledger.usecases.arguments import day_from
from indexledger.usecases.commit import Fill
from indexledger.usecases.context import Context
from projections.calculation.replays import Replays


def finishing(context: Context, fill: Fill, discovered: str = "") -> Fill:
    today, found = context.today(), day_from(discovered, "--discovered")
    if found and found > today.toordinal():
        raise bad_discovery(f"{discovered} is after today, {today}")

    def fill_and_finish(draft: Draft, replays: Replays) -> None:
        fill(draft, replays)
        if not draft.entries:
            draft.faults.refuse_if_any()
            return
        extend_calendars(draft, today)
        open_cases(draft, replays, consistency.check(draft, replays, today), today, found)

    return fill_and_finish
