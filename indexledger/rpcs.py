"""Every RPC, the use case behind it, and the type of its answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

from indexledger import answers

SERVICE = "indexledger.v1.LedgerService"


@dataclass(frozen=True)
class Rpc:
    location: str
    """`module.function` under `usecases`. By name, so that a command loads only what it needs."""
    answer: type
    """The type of its rows, if it lists any."""
    records: bool = False
    """Whether its use case also takes the actor."""

    @cached_property
    def use_case(self) -> Callable[..., Any]:
        module, name = self.location.split(".")
        function: Callable[..., Any] = getattr(
            import_module(f"indexledger.usecases.{module}"), name
        )
        return function


RPCS = {
    "Record": Rpc("record.record", answers.Receipt, records=True),
    "Import": Rpc("record.record", answers.Receipt, records=True),
    "GetHead": Rpc("log.get_head", answers.Commit),
    "ListCommits": Rpc("log.list_commits", answers.Commit),
    "ListHistory": Rpc("log.list_history", answers.FactVersion),
    "ListIndices": Rpc("calculation.list_indices", answers.IndexSummary),
    "ListLevels": Rpc("calculation.list_levels", answers.Level),
    "ListWeights": Rpc("calculation.list_weights", answers.Weight),
    "ListGroupWeights": Rpc("calculation.list_group_weights", answers.GroupWeight),
    "ListDivisorChanges": Rpc("calculation.list_divisor_changes", answers.DivisorChange),
    "ListContributions": Rpc("calculation.list_contributions", answers.Contribution),
    "ListTurnovers": Rpc("calculation.list_turnovers", answers.Turnover),
    "ListOpeningHoldings": Rpc("calculation.list_opening_holdings", answers.OpeningHolding),
    "Publish": Rpc("publish.publish", answers.Receipt, records=True),
    "Decide": Rpc("publish.decide", answers.Receipt, records=True),
    "ListCases": Rpc("cases.list_cases", answers.Case),
    "ListCaseDays": Rpc("cases.list_case_days", answers.Difference),
    "ListDifferences": Rpc("differences.list_differences", answers.Difference),
    "ListCloseVersions": Rpc("closes.list_close_versions", answers.CloseVersion),
    "Reconstruct": Rpc("reconstruct.reconstruct", answers.Proof),
    "Export": Rpc("exports.export", answers.Chunk),
    "Report": Rpc("report.report", answers.Chunk),
    "VerifyExport": Rpc("exports.verify_export", answers.Outcome),
    "Restore": Rpc("exports.restore", answers.Outcome),
    "ListRulebooks": Rpc("rulebooks.list_rulebooks", answers.RulebookSummary),
    "GetRulebook": Rpc("rulebooks.get_rulebook", answers.Rulebook),
    "ListSchedule": Rpc("reviews.list_schedule", answers.ScheduledReview),
    "GetReview": Rpc("reviews.get_review", answers.Review),
    "ApplyReview": Rpc("reviews.apply_review", answers.Receipt, records=True),
    "ListProposals": Rpc("maintenance.list_proposals", answers.Proposal),
    "ApplyProposals": Rpc("maintenance.apply_proposals", answers.Receipt, records=True),
    "Backtest": Rpc("maintenance.backtest", answers.Receipt, records=True),
    "SendTrades": Rpc("intake.send_trades", answers.Acknowledgement, records=True),
    "ReleaseTrade": Rpc("intake.release_trade", answers.Receipt, records=True),
    "ListTrades": Rpc("live.list_trades", answers.Trade),
    "WatchTicks": Rpc("live.watch_ticks", answers.TickBatch),
    "ListLevelsAt": Rpc("live.list_levels_at", answers.Tick),
    "ListWeightsAt": Rpc("live.list_weights_at", answers.Weight),
    "ListDayRanges": Rpc("live.list_day_ranges", answers.DayRange),
    "CloseDay": Rpc("closing.close_day", answers.Receipt, records=True),
    "Verify": Rpc("log.verify", answers.Outcome),
    "Rebuild": Rpc("log.rebuild", answers.Outcome),
    "Migrate": Rpc("log.migrate", answers.Outcome),
}
