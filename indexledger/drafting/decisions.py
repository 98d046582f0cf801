"""The committee decides a case, and whatever then differs is published again."""

from collections.abc import Sequence

from indexledger.drafting.amendment import Amendment
from indexledger.drafting.four_eyes import check_decider
from indexledger_ledger.errors import Refused
from indexledger_ledger.official import Status, WrongDay
from indexledger_projections.official.cases import CaseFile
from indexledger_projections.official.dependence import with_needed
from indexledger_projections.official.figures import figures_on, levels_differ
from indexledger_projections.official.wrong_days import wrong_days

DECISIONS: dict[str, Status] = {
    "restate": "restated",
    "fix-forward": "fixed_forward",
    "waive": "waived",
}


def draft_decision(amendment: Amendment, file: CaseFile, status: Status) -> list[WrongDay]:
    """Returns the days that it publishes again."""
    _check_status(file, status)
    before = amendment.official
    numbers = _decided_together(amendment, file, status)
    if amendment.circumstances.four_eyes:
        for number in numbers:
            if number <= len(amendment.record.cases):
                check_decider(amendment.files[number], amendment.circumstances)
    amendment.decide(numbers, status)
    first = before.first_day_of(numbers)
    days = [day for _, day in wrong_days(before, amendment.official, first)]
    if others := [amendment.id_of(number) for number in numbers if number != file.number]:
        amendment.draft.warnings.append(
            f"{file.id} depends on {' and '.join(others)}, so they are all {status}."
        )
    amendment.restate(days, file.number)
    amendment.conclude(first)
    if status == "restated":
        _warn_of_other_cases(amendment, days)
    return days


def _check_status(file: CaseFile, status: Status) -> None:
    if not file.is_carried:
        remedy = "To change its closes, correct the facts"
    elif file.status == status:
        remedy = "Choose another decision, or leave it"
    else:
        return
    raise Refused(
        "CASE_CLOSED", f"{file.id} is already {file.status}. Nothing was recorded. {remedy}."
    )


def _decided_together(amendment: Amendment, file: CaseFile, status: Status) -> list[int]:
    official = amendment.official

    def undecided(numbers: Sequence[int]) -> list[int]:
        return [number for number in numbers if amendment.files[number].status != status]

    def is_sound(numbers: Sequence[int]) -> bool:
        return official.decided(amendment.decisions(undecided(numbers), status)).is_sound()

    if status != "waived":
        return undecided(with_needed(official, [file.number], is_sound))
    relying = [hold.case for hold in official.holds if hold.until and file.number in hold.needs]
    if file.status == "fixed_forward" and (relying or not is_sound([file.number])):
        whose = " and ".join(map(amendment.id_of, relying)) or "A later commit"
        raise Refused(
            "CONTRADICTION",
            f"{whose} depends on the facts that {file.id} would withhold again. Nothing was "
            f"recorded. {'Waive that first' if relying else 'Restate it'}, or leave it.",
        )
    return [file.number]


def _warn_of_other_cases(amendment: Amendment, days: list[WrongDay]) -> None:
    official = amendment.official
    for day in days:
        on = day.date.toordinal()
        if levels_differ(day.after, figures_on(official.calculated, on)):
            others = " and ".join(map(amendment.id_of, official.carried_on(on)))
            amendment.draft.warnings.append(
                f"The restated closes differ from the calculated ones, first on {day.date}, for "
                f"as long as {others or 'another case'} is not restated too."
            )
            return
