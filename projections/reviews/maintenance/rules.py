"""What each maintenance rule proposes for a trigger; None if it has nothing to say."""

from collections.abc import Callable
from typing import Any

from ledger.actions import Action
from ledger.events import topic_of
from ledger.reviews import Maintenance
from ledger.rulebooks.maintenance import (
    Acquirer,
    Exit,
    FollowParent,
    Ineligible,
    Ipo,
    MergerTree,
    NoTrade,
    Reclassified,
    SpinOff,
)
from projections.catalog import event_of
from projections.days import as_date
from projections.gaps import refusing
from projections.reviews.dates import rulebook_on
from projections.reviews.family import Family
from projections.reviews.maintenance.desk import Desk, Proposal, Trigger
from projections.reviews.maintenance.mergers import merger


def _ineligible(rule: Ineligible, desk: Desk) -> Proposal | None:
    security, trigger = desk.security, desk.trigger
    is_held = desk.can_leave(security) or desk.is_dropped(security)
    if not is_held or not (failure := desk.failure(security, rule.screens)):
        return None
    if rule.wait_days:  # Counted from the input's own date, however late it is looked at.
        since = _since(desk, desk.inputs.column(failure.name))
        advance = desk.family.schedule.advance
        effective = max(
            advance(since, rule.wait_days), advance(trigger.announced, rule.notice_days)
        )
        desk = Desk(desk.family, desk.rulebook, trigger._replace(effective=effective))
        if not desk.can_leave(security):
            return None
    trade = desk.market.prices.latest(security, trigger.announced)
    is_halted = not trade or trade[0] < trigger.announced
    is_worthless = rule.worthless and is_halted and desk.inputs.value(rule.worthless, security)
    changes = desk.removal(security, rule.worthless_price if is_worthless else None)
    return Proposal(desk.trigger, failure.reason, changes) if changes else None


def _since(desk: Desk, column: str) -> int:
    """The day from which an input has had its present value."""
    market, security, day = desk.market, desk.security, desk.trigger.announced
    dated = {d for d, _ in market.attributes.history(column, security)}
    dated |= {description.day for description in market.securities.descriptions[security]}
    value, since = market.attribute(column, security, day), day
    for earlier in sorted((d for d in dated if 0 < d <= day), reverse=True):
        if market.attribute(column, security, earlier) != value:
            break
        since = earlier
    return since


def _no_trade(rule: NoTrade, desk: Desk) -> Proposal | None:
    trade = desk.market.prices.latest(desk.security, desk.trigger.announced)
    if not trade or not desk.can_leave(desk.security):
        return None
    if (idle := desk.idle_days(desk.security)) < rule.days:
        return None
    reason = f"it has not traded for {idle} days, since {as_date(trade[0])}"
    return Proposal(desk.trigger, reason, desk.removal(desk.security))


def _follow_parent(rule: FollowParent, desk: Desk) -> Proposal | None:
    security, day = desk.security, desk.trigger.effective
    if not desk.is_in_parent(security):
        if not (desk.can_leave(security) or desk.is_dropped(security)):
            return None
        in_parent = desk.family.parent(day).changes(day, day)
        prices = (change.price for change in in_parent if change.security == security)
        changes = desk.removal(security, next(prices, None))
        return Proposal(desk.trigger, "it leaves the parent", changes) if changes else None
    if not desk.market.prices.latest(security, desk.trigger.announced):  # A spin-off.
        desk = Desk(desk.family, desk.rulebook, desk.trigger, as_of=day)
    may_join = rule.additions and security not in desk.family.excluded_on(day)
    if may_join and desk.can_enter(security) and not desk.failure(security, entering=True):
        return Proposal(desk.trigger, "it joins the parent", (desk.entry(security),))
    return None


def _exit(_: Exit, desk: Desk) -> Proposal | None:
    if not (exit := desk.exit()) or not desk.can_leave(desk.security):
        return None
    if exit.other and any(isinstance(rule, MergerTree) for rule in desk.rulebook.maintenance):
        return None
    changes = desk.removal(desk.security, by_itself=True)
    reason = f"its {exit.action} is on {exit.ex_date}"
    return Proposal(desk.trigger, reason, changes) if changes else None


def _acquirer(_: Acquirer, desk: Desk) -> Proposal | None:
    exit, day = desk.exit(), desk.trigger.effective
    buyer = exit.other if exit else None
    if not (exit and buyer and desk.can_leave(desk.security) and desk.can_enter(buyer)):
        return None
    judge = desk.family.parent(day) if desk.family.index.rules_on(day).parent else desk.family
    rulebook = rulebook_on(judge.index, day)
    is_eligible = (judge is not desk.family and desk.is_in_parent(buyer)) or (
        rulebook and not Desk(judge, rulebook, desk.trigger).failure(buyer, entering=True)
    )
    if not is_eligible or not desk.market.prices.latest(buyer, day):
        return None
    reason = f"{buyer} buys it on {exit.ex_date}, and is eligible for {judge.index.id}"
    return Proposal(desk.trigger, reason, (desk.change(desk.security, "replace", other=buyer),))


def _spin_off(rule: SpinOff, desk: Desk) -> Proposal | None:
    day, index = desk.trigger.effective, desk.family.index
    before = index.day_before(day)
    if desk.security not in desk.family.membership.after_close(before):
        return None
    # A spin-off has no price or share count before its day.
    desk = Desk(desk.family, desk.rulebook, desk.trigger, as_of=day)
    actions = (
        event_of(s.entry, Action) for s in desk.market.membership_actions_between(before, day)
    )
    children = [
        a.other
        for a in actions
        if (a.security, a.action) == (desk.security, "spin_off") and a.other
    ]
    verdicts, changes = [], []
    for child in filter(desk.can_enter, children):
        if desk.last_close(day) < day:
            reason = f"its spin-off {child} needs the closes of {as_date(day)}"
            return Proposal(desk.trigger, reason, is_waiting=True)
        if not desk.is_in_parent(child):
            verdicts.append(f"its spin-off {child} is not in the parent")
        elif desk.inputs.value(rule.score, child) is None:
            return Proposal(
                desk.trigger, f"its spin-off {child} needs {rule.score}", is_waiting=True
            )
        else:
            is_selected, why = desk.would_select(child)
            verdicts.append(f"its spin-off {child}: {why}")
            changes += [desk.entry(child)] if is_selected else []
    return Proposal(desk.trigger, "; ".join(verdicts), tuple(changes)) if verdicts else None


def _ipo(rule: Ipo, desk: Desk) -> Proposal | None:
    security = desk.security
    source = desk.market.attribute(rule.stems_from, security, desk.trigger.announced)
    if not source or source not in desk.members:
        return None
    if not desk.can_enter(security) or desk.failure(security):
        return None
    group = desk.inputs.group(rule.same, source)
    if group is None or group != desk.inputs.group(rule.same, security):
        return Proposal(
            desk.trigger,
            f"it stems from {source} but differs in {rule.same}, so it waits for the review",
        )
    return Proposal(
        desk.trigger, f"it stems from {source}, in the same {rule.same}", (desk.entry(security),)
    )


def _reclassified(rule: Reclassified, desk: Desk) -> Proposal | None:
    security = desk.security
    group = desk.inputs.group(rule.group, security)
    if not (group and desk.inputs.value(rule.flag, security) and desk.can_leave(security)):
        return None
    is_selected, why = desk.would_select(security)
    return Proposal(
        desk.trigger, f"it moved to {group}: {why}", () if is_selected else desk.removal(security)
    )


_RULES: dict[str, Callable[[Any, Desk], Proposal | None]] = {
    "ineligible": _ineligible,
    "no_trade": _no_trade,
    "parent": _follow_parent,
    "exit": _exit,
    "acquirer": _acquirer,
    "merger": merger,
    "spin_off": _spin_off,
    "ipo": _ipo,
    "reclassified": _reclassified,
}


def propose(family: Family, trigger: Trigger) -> Proposal | None:
    index, rule = family.index, trigger.rule
    rulebook = rulebook_on(index, trigger.effective)
    if (
        not rulebook
        or rule not in rulebook.maintenance
        or not index.base_day <= trigger.effective < index.end_day
    ):
        return None
    topic = topic_of(
        Maintenance.kind, as_date(trigger.effective), index.id, trigger.security, rule.name
    )
    if family.market.snapshot.latest(topic):
        return None
    with refusing(index.id, trigger.effective):
        return _RULES[rule.rule](rule, Desk(family, rulebook, trigger))
