"""The schedule, and one review: proposed, proven, applied or accepted."""

from collections.abc import Sequence, Set
from dataclasses import replace
from decimal import Decimal
from functools import partial

from indexledger import answers
from indexledger.answers import Answer, Candidate, ProformaHolding, Receipt, ScheduledReview
from indexledger.drafting.circumstances import Actor
from indexledger.drafting.draft import Draft
from indexledger.drafting.editions import correction_notices
from indexledger.drafting.outdated import draft_acceptance
from indexledger.drafting.reviews import draft_review, family_of
from indexledger.engine.arguments import bad_argument, range_from, required_day, security_from
from indexledger.engine.commit import command_for, commit
from indexledger.engine.context import Context
from indexledger.usecases.proforma import proforma_rows
from indexledger.v1 import reviews_pb2 as pb
from indexledger_ledger.errors import NotFound, OutOfRange, Refused
from indexledger_ledger.reviews import REVIEW_VERSION, Review
from indexledger_ledger.rulebooks.schedule import ANNOUNCEMENT, CUTOFF, EFFECTIVE, REFERENCE
from indexledger_projections.calculation import analysis
from indexledger_projections.calculation.arithmetic import as_decimal
from indexledger_projections.calculation.replays import Replays
from indexledger_projections.catalog import event_of
from indexledger_projections.days import FOR_EVER, as_date
from indexledger_projections.market.state import Market
from indexledger_projections.reviews.dates import Occasion, no_rulebook, rulebook_on
from indexledger_projections.reviews.family import Family
from indexledger_projections.reviews.standing import standing_of

_USUAL_DATES = (CUTOFF, REFERENCE, ANNOUNCEMENT, EFFECTIVE)
_LONGEST_NOTICE_DAYS = 366


def _scheduled(family: Family, occasion: Occasion) -> ScheduledReview:
    cutoff, reference, announcement, effective = (as_date(occasion.dates[n]) for n in _USUAL_DATES)
    others = [f"{n} {as_date(day)}" for n, day in occasion.dates.items() if n not in _USUAL_DATES]
    return ScheduledReview(
        family.index.id,
        occasion.kind,
        cutoff,
        reference,
        announcement,
        effective,
        others,
        family.is_rebalanced(occasion.day),
    )


def _with_status(
    context: Context, family: Family, occasion: Occasion, today: int
) -> ScheduledReview:
    if context.is_limited and family.is_rebalanced(occasion.day):
        # What applying it again would change has not been announced.
        return replace(_scheduled(family, occasion), status="applied")
    families = partial(family_of, replays=context.cache.replays)
    status, differences = standing_of(family, occasion, today, families)
    return replace(_scheduled(family, occasion), status=status, differences=list(differences))


def reviews_to_attend(
    context: Context, market: Market, index: str, today: int
) -> list[ScheduledReview]:
    """Those that are due or out of date."""
    family = family_of(market, index, context.cache.replays)
    if not rulebook_on(family.index, FOR_EVER):
        return []
    last = max([today + _LONGEST_NOTICE_DAYS, *family.index.evenings])
    rows = (_with_status(context, family, o, today) for o in family.schedule.between(0, last))
    return [row for row in rows if row.status in ("due", "out of date")]


def list_schedule(context: Context, request: pb.ListScheduleRequest) -> Answer[ScheduledReview]:
    market = context.market(request.known_at)
    family = family_of(market, request.index, context.cache.replays)
    if rulebook_on(family.index, FOR_EVER) is None:
        raise no_rulebook(family.index)
    first, last = range_from(request.start, request.end)
    first = first or family.index.base_day
    occasions = family.schedule.between(first, last or max([first, *family.index.evenings]) + 366)
    today = context.last_day_of(market.snapshot.position).toordinal()
    rows = [_with_status(context, family, occasion, today) for occasion in occasions]
    return Answer(market.snapshot.position, rows)


def _overrides(
    family: Family, day: int, request: pb.GetReviewRequest | pb.ApplyReviewRequest
) -> tuple[Sequence[str], Sequence[str]]:
    include, exclude = request.include, request.exclude
    if not (include or exclude or request.clear_overrides) and (
        entry := family.recorded_review(day)
    ):
        recorded = event_of(entry, Review)
        return recorded.include, recorded.exclude
    ins, outs = (
        {security_from(family.market.securities, s) for s in given} for given in (include, exclude)
    )
    if both := ins & outs:
        raise bad_argument(f"{both.pop()} is both included and excluded. Choose one.")
    return sorted(ins), sorted(outs)


def _too_early(occasion: Occasion, today: int, ignoring: str | None = None) -> str | None:
    """Names an input's date that is still to come."""
    dates = {
        n: d
        for n, d in occasion.dates.items()
        if n not in (ANNOUNCEMENT, ignoring) and today < d != occasion.day
    }
    return next(
        (f"its {name} date, {as_date(day)}, is still to come" for name, day in dates.items()), None
    )


def _skipped(family: Family, occasion: Occasion) -> list[str]:
    missed = [
        o.day
        for o in family.schedule.between(0, occasion.day - 1)
        if not family.is_rebalanced(o.day)
    ]
    if missed and missed[0] == family.index.base_day:
        raise Refused(
            "MISSING_REBALANCE",
            f"{family.index.id} has no members yet. Apply its first review, on "
            f"{as_date(missed[0])}, or run `indexledger backtest`.",
        )
    return [f"The review of {as_date(day)} was never applied." for day in missed[-1:]]


def get_review(context: Context, request: pb.GetReviewRequest) -> answers.Review:
    market, replays = context.market(request.known_at), context.cache.replays
    day, position = required_day(request.on, "--on"), market.snapshot.position
    family = family_of(market, request.index, replays)
    entry = family.recorded_review(day)
    overrides = _overrides(family, day, request)
    if request.as_recorded:
        if request.clear_overrides:
            raise bad_argument("Give --as-recorded or --clear-overrides, not both.")
        if entry is None:
            raise NotFound(
                "UNKNOWN_FACT",
                f"{request.index} has no recorded review on {request.on}. Apply it first.",
            )
        then = Market(market.snapshot.catalog.at(entry.position - 1))
        family = family_of(then, request.index, replays)
    occasion = family.schedule.on(day)
    draft = Draft(family.market, "A proposal", is_preview=True)
    draft.warnings += _skipped(family, occasion)
    if not request.as_recorded:
        draft.warnings += correction_notices(family.index)
    if early := _too_early(occasion, context.today().toordinal()):
        draft.warnings.append(f"This review is provisional: {early}.")
    recorded = event_of(entry, Review) if entry else None
    version = recorded.version if recorded and request.as_recorded else REVIEW_VERSION
    result = draft_review(draft, family, occasion, *overrides, version)
    members = family.members_before_review(day)
    candidates = _candidates(result, recorded, members)
    comparison = "none" if not recorded else "same" if recorded.agrees_with(result) else "different"
    turnover = _turnover(draft, replays, request.index, day) if members else None
    holdings = _proforma(draft, replays, request.index, day)
    return answers.Review(
        position,
        _scheduled(family, occasion),
        turnover,
        comparison,
        draft.warnings,
        candidates,
        holdings,
    )


def _candidates(result: Review, recorded: Review | None, members: Set[str]) -> list[Candidate]:
    was = {o.security: o.weight or 0.0 for o in recorded.outcomes} if recorded else {}
    return [
        Candidate(
            o.security,
            o.selected,
            as_decimal(o.weight or 0.0),
            o.reason,
            o.rule,
            o.figure,
            as_decimal(o.uncapped_weight or 0.0),
            o.security in members,
            as_decimal(was.get(o.security, 0.0)) if recorded else None,
        )
        for o in result.outcomes
    ]


def _turnover(draft: Draft, replays: Replays, index: str, day: int) -> Decimal | None:
    replay = family_of(draft.after, index, replays).replay_to(day)
    try:
        before, after = analysis.at_close(replay, day), analysis.after_close(replay, day)
    except (Refused, OutOfRange) as error:
        draft.warnings.append(f"The turnover is unknown. {error.message}")
        return None
    return as_decimal(analysis.turnover_between(before.weight_of(), after.weight_of()))


def _proforma(draft: Draft, replays: Replays, index: str, day: int) -> list[ProformaHolding]:
    try:
        return proforma_rows(replays.of(draft.after, index), day)
    except (NotFound, Refused, OutOfRange) as error:
        draft.warnings.append(f"The pro-forma holdings are unknown. {error.message}")
        return []


def apply_review(context: Context, request: pb.ApplyReviewRequest, actor: Actor) -> Receipt:
    day = required_day(request.on, "--on")

    def fill(draft: Draft, replays: Replays) -> None:
        family = family_of(draft.before, request.index, replays)
        occasion = family.schedule.on(day)
        today = context.today().toordinal()
        # Some timetables announce the members before the prices that weight them exist.
        is_announced = occasion.dates[ANNOUNCEMENT] <= today
        if early := _too_early(occasion, today, ignoring=REFERENCE if is_announced else None):
            raise OutOfRange(
                "DATE_IN_FUTURE",
                f"The review of {request.on} cannot be applied yet: {early}. Nothing was recorded.",
            )
        if early := _too_early(occasion, today):
            draft.warnings.append(f"Its weights are provisional: {early}. Apply it again then.")
        draft.warnings += _skipped(family, occasion) + correction_notices(family.index)
        if request.include or request.exclude:
            draft.needs_reason(request.index, "the committee overrides this review")
        draft_review(draft, family, occasion, *_overrides(family, day, request))

    return commit(context, command_for(request, actor, fill))


def accept_review(context: Context, request: pb.AcceptReviewRequest, actor: Actor) -> Receipt:
    fill = partial(draft_acceptance, index=request.index, day=required_day(request.on, "--on"))
    return commit(context, command_for(request, actor, fill))
