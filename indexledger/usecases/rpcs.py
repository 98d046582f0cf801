"""Every RPC: its request, its answer, its use case, who may call it, and on which threads.

The server and both of the client's transports work from these entries alone. `rpc_kinds` explains
what an entry holds.
"""

from typing import TYPE_CHECKING

from indexledger import answers, usecases
from indexledger.tables.submission import Submission
from indexledger.tables.uploads import Upload
from indexledger.usecases.permissions import (
    ANY_ROLE,
    COMMITTEE,
    OPERATORS,
    READERS,
    RECORDERS,
    STAFF,
    beyond_its_role,
    index_of_its_case,
    its_case_or_index,
    its_index,
    narrow_to_token,
    override_without_committee,
)
from indexledger.usecases.rpc_kinds import (
    AnyRpc,
    CallerRpc,
    CommitRpc,
    ListRpc,
    Rpc,
    StreamRpc,
    UnaryRpc,
)
from indexledger.v1 import (
    calculation_pb2,
    cases_pb2,
    delivery_pb2,
    evidence_pb2,
    follow_pb2,
    live_pb2,
    log_pb2,
    official_pb2,
    reviews_pb2,
    status_pb2,
)

if TYPE_CHECKING:  # Lets mypy follow `usecases.calculation` and the like.
    from indexledger.usecases import (  # noqa: F401
        calculation,
        cases,
        deliver,
        differences,
        end_of_day,
        exports,
        facts,
        follow,
        heads,
        intake,
        live,
        log,
        maintenance,
        proforma,
        publish,
        reconstruct,
        report,
        reviews,
        rulebooks,
        status,
        trades,
        upkeep,
        versions,
        watch,
    )

SERVICE = "indexledger.v1.LedgerService"

# Facts

Record = CommitRpc(
    Submission,
    answers.Receipt,
    lambda: usecases.facts.record_facts,
    RECORDERS | COMMITTEE,
    objection=beyond_its_role,
    named="Record",
)
Import = CommitRpc(
    Submission,
    answers.Receipt,
    lambda: usecases.facts.record_facts,
    RECORDERS | COMMITTEE,
    objection=beyond_its_role,
    named="Import",
)

# The present

GetCaller = CallerRpc(
    status_pb2.GetCallerRequest,
    answers.Caller,
    lambda: usecases.log.get_caller,
    ANY_ROLE,
    indices=lambda request, own: own,
    published=lambda request: True,
)
ListConcerns = ListRpc(
    status_pb2.ListConcernsRequest,
    answers.Concern,
    lambda: usecases.status.list_concerns,
    READERS,
    pool="long",
)

# The log and its upkeep

GetHead = UnaryRpc(log_pb2.GetHeadRequest, answers.Commit, lambda: usecases.log.get_head, ANY_ROLE)
GetSignedHead = UnaryRpc(
    log_pb2.GetSignedHeadRequest,
    answers.SignedHead,
    lambda: usecases.heads.get_signed_head,
    READERS,
    indices=lambda request, own: own,  # A size and hashes tell of no other index.
    published=lambda request: True,
    pool="long",
)
ListCommits = ListRpc(
    log_pb2.ListCommitsRequest, answers.Commit, lambda: usecases.log.list_commits, READERS
)
ListHistory = ListRpc(
    log_pb2.ListHistoryRequest, answers.FactVersion, lambda: usecases.log.list_history, READERS
)
Follow = StreamRpc(
    follow_pb2.FollowRequest, answers.CommitNews, lambda: usecases.follow.follow, READERS
)
Verify = UnaryRpc(
    log_pb2.VerifyRequest, answers.Outcome, lambda: usecases.upkeep.verify, READERS, pool="proofs"
)
Rebuild = UnaryRpc(
    log_pb2.RebuildRequest, answers.Outcome, lambda: usecases.upkeep.rebuild, OPERATORS, pool="long"
)
Migrate = UnaryRpc(
    log_pb2.MigrateRequest, answers.Outcome, lambda: usecases.upkeep.migrate, OPERATORS, pool="long"
)

# Calculated history

ListIndices = ListRpc(
    calculation_pb2.ListIndicesRequest,
    answers.IndexSummary,
    lambda: usecases.calculation.list_indices,
    READERS,
    indices=lambda request, own: request.indices,
)
ListLevels = ListRpc(
    calculation_pb2.ListLevelsRequest,
    answers.Level,
    lambda: usecases.calculation.list_levels,
    READERS,
    indices=its_index,
    published=lambda request: request.record in ("published", "original"),
)
ListWeights = ListRpc(
    calculation_pb2.ListWeightsRequest,
    answers.Weight,
    lambda: usecases.calculation.list_weights,
    READERS,
    indices=its_index,
)
ListGroupWeights = ListRpc(
    calculation_pb2.ListGroupWeightsRequest,
    answers.GroupWeight,
    lambda: usecases.calculation.list_group_weights,
    READERS,
    indices=its_index,
)
ListDivisorChanges = ListRpc(
    calculation_pb2.ListDivisorChangesRequest,
    answers.DivisorChange,
    lambda: usecases.calculation.list_divisor_changes,
    READERS,
    indices=its_index,
)
ListContributions = ListRpc(
    calculation_pb2.ListContributionsRequest,
    answers.Contribution,
    lambda: usecases.calculation.list_contributions,
    READERS,
    indices=its_index,
)
ListTurnovers = ListRpc(
    calculation_pb2.ListTurnoversRequest,
    answers.Turnover,
    lambda: usecases.calculation.list_turnovers,
    READERS,
    indices=its_index,
)
ListOpeningHoldings = ListRpc(
    calculation_pb2.ListOpeningHoldingsRequest,
    answers.OpeningHolding,
    lambda: usecases.calculation.list_opening_holdings,
    READERS,
    indices=its_index,
)
ListComingEvents = ListRpc(
    calculation_pb2.ListComingEventsRequest,
    answers.ComingEvent,
    lambda: usecases.calculation.list_coming_events,
    READERS,
    indices=its_index,
)

# The official record

Publish = CommitRpc(
    official_pb2.PublishRequest, answers.Receipt, lambda: usecases.publish.publish, OPERATORS
)
Decide = CommitRpc(
    official_pb2.DecideRequest, answers.Receipt, lambda: usecases.publish.decide, COMMITTEE
)
Audit = CommitRpc(
    official_pb2.AuditRequest, answers.Receipt, lambda: usecases.publish.audit, OPERATORS
)
ListCases = ListRpc(
    cases_pb2.ListCasesRequest,
    answers.Case,
    lambda: usecases.cases.list_cases,
    READERS,
    indices=its_case_or_index,
)
ListCaseDays = ListRpc(
    cases_pb2.ListCaseDaysRequest,
    answers.Difference,
    lambda: usecases.cases.list_case_days,
    READERS,
    indices=index_of_its_case,
    pool="long",
)
ListDecisionPreviews = ListRpc(
    cases_pb2.ListDecisionPreviewsRequest,
    answers.DecisionPreview,
    lambda: usecases.cases.list_decision_previews,
    READERS,
    indices=index_of_its_case,
    pool="long",
)
ListDifferences = ListRpc(
    cases_pb2.ListDifferencesRequest,
    answers.Difference,
    lambda: usecases.differences.list_differences,
    READERS,
    indices=its_index,
    published=lambda request: request.published,
    pool="long",
)
ListCloseVersions = ListRpc(
    official_pb2.ListCloseVersionsRequest,
    answers.CloseVersion,
    lambda: usecases.versions.list_close_versions,
    READERS,
    indices=its_index,
)
Reconstruct = ListRpc(
    official_pb2.ReconstructRequest,
    answers.Proof,
    lambda: usecases.reconstruct.reconstruct,
    READERS,
    indices=its_index,
    pool="proofs",
)

# Exports and reports

Export = StreamRpc(
    evidence_pb2.ExportRequest, answers.Chunk, lambda: usecases.exports.export, READERS, pool="long"
)
Report = StreamRpc(
    evidence_pb2.ReportRequest,
    answers.Chunk,
    lambda: usecases.report.report,
    READERS,
    indices=its_index,
    pool="long",
)
Deliver = StreamRpc(
    delivery_pb2.DeliverRequest,
    answers.DeliveryPart,
    lambda: usecases.deliver.deliver,
    READERS,
    indices=its_index,
    pool="long",
)
VerifyExport = UnaryRpc(
    Upload,
    answers.Outcome,
    lambda: usecases.exports.verify_export,
    READERS,
    pool="long",
    named="VerifyExport",
)
Restore = UnaryRpc(
    Upload,
    answers.Outcome,
    lambda: usecases.exports.restore,
    OPERATORS,
    pool="long",
    named="Restore",
)

# Rulebooks, reviews and maintenance

ListRulebooks = ListRpc(
    reviews_pb2.ListRulebooksRequest,
    answers.RulebookSummary,
    lambda: usecases.rulebooks.list_rulebooks,
    READERS,
)
GetRulebook = UnaryRpc(
    reviews_pb2.GetRulebookRequest,
    answers.Rulebook,
    lambda: usecases.rulebooks.get_rulebook,
    READERS,
)
ListSchedule = ListRpc(
    reviews_pb2.ListScheduleRequest,
    answers.ScheduledReview,
    lambda: usecases.reviews.list_schedule,
    READERS,
    indices=its_index,
    pool="long",
)
GetReview = UnaryRpc(
    reviews_pb2.GetReviewRequest,
    answers.Review,
    lambda: usecases.reviews.get_review,
    READERS,
    pool="long",
)
ApplyReview = CommitRpc(
    reviews_pb2.ApplyReviewRequest,
    answers.Receipt,
    lambda: usecases.reviews.apply_review,
    STAFF,
    objection=override_without_committee,
)
AcceptReview = CommitRpc(
    reviews_pb2.AcceptReviewRequest,
    answers.Receipt,
    lambda: usecases.reviews.accept_review,
    STAFF,
)
ListProformaHoldings = ListRpc(
    reviews_pb2.ListProformaHoldingsRequest,
    answers.ProformaHolding,
    lambda: usecases.proforma.list_proforma_holdings,
    READERS,
    indices=its_index,
)
ListProposals = ListRpc(
    reviews_pb2.ListProposalsRequest,
    answers.Proposal,
    lambda: usecases.maintenance.list_proposals,
    READERS,
    pool="long",
)
ApplyProposals = CommitRpc(
    reviews_pb2.ApplyProposalsRequest,
    answers.Receipt,
    lambda: usecases.maintenance.apply_proposals,
    STAFF,
)
Backtest = CommitRpc(
    reviews_pb2.BacktestRequest, answers.Receipt, lambda: usecases.maintenance.backtest, OPERATORS
)

# The live day

SendTrades = CommitRpc(
    live_pb2.SendTradesRequest,
    answers.Acknowledgement,
    lambda: usecases.intake.send_trades,
    RECORDERS,
    pool="feed",
)
ReleaseTrade = CommitRpc(
    live_pb2.ReleaseTradeRequest, answers.Receipt, lambda: usecases.intake.release_trade, OPERATORS
)
ListTrades = ListRpc(
    live_pb2.ListTradesRequest,
    answers.Trade,
    lambda: usecases.trades.list_trades,
    READERS,
    pool="long",
)
WatchTicks = StreamRpc(
    live_pb2.WatchTicksRequest,
    answers.TickBatch,
    lambda: usecases.watch.watch_ticks,
    READERS,
    indices=narrow_to_token,
    published=lambda _: True,
    pool="streams",
)
ListLevelsAt = ListRpc(
    live_pb2.ListLevelsAtRequest,
    answers.Tick,
    lambda: usecases.live.list_levels_at,
    READERS,
    indices=its_index,
    published=lambda request: request.published,
    pool="long",
)
ListWeightsAt = ListRpc(
    live_pb2.ListWeightsAtRequest,
    answers.Weight,
    lambda: usecases.live.list_weights_at,
    READERS,
    indices=its_index,
    pool="long",
)
ListDayRanges = ListRpc(
    live_pb2.ListDayRangesRequest,
    answers.DayRange,
    lambda: usecases.live.list_day_ranges,
    READERS,
    indices=its_index,
    published=lambda request: request.published,
    pool="long",
)
CloseDay = CommitRpc(
    live_pb2.CloseDayRequest, answers.Receipt, lambda: usecases.end_of_day.close_day, OPERATORS
)

RPCS: dict[str, AnyRpc] = {rpc.name: rpc for rpc in globals().values() if isinstance(rpc, Rpc)}
