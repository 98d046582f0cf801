"""Tokens, roles, TLS and limits, on a real socket."""

import json
import time
from contextlib import ExitStack, closing
from datetime import timedelta
from itertools import product
from threading import Event
from urllib.request import urlopen

import grpc
import pytest

from indexledger import Cancelled, Ledger, Unauthenticated
from indexledger.engine.context import Context
from indexledger.server.serving import in_background
from indexledger.settings import Settings
from indexledger.usecases.rpcs import SERVICE
from indexledger.wire import codec
from indexledger_ledger import tokens
from tests.certificates import issue
from tests.support import (
    D0,
    D1,
    closes,
    definition,
    free_port,
    levels,
    read_csv,
    refused,
    run,
    server_process,
    two_stocks,
)

# Written out here, so that a change to the product's own table does not change the test.
WRITERS = {
    "Record": "feed operator",
    "Import": "feed operator",
    "SendTrades": "feed operator",
    "Decide": "committee",
    "Audit": "operator",
    "ApplyReview": "operator committee",
    "AcceptReview": "operator committee",
    "ApplyProposals": "operator committee",
    "GetHead": "reader feed operator committee",
    "GetCaller": "reader feed operator committee",
    **dict.fromkeys(
        ["Publish", "Backtest", "ReleaseTrade", "CloseDay", "Restore", "Rebuild", "Migrate"],
        "operator",
    ),
}
READS = ("List", "Get", "Watch", "Follow", "Reconstruct", "Export", "Report", "Deliver", "Verify")
FOR_PUBLISHED_ONLY = {
    "GetCaller",
    "GetSignedHead",
    "ListLevels",
    "ListLevelsAt",
    "ListDayRanges",
    "ListDifferences",
    "WatchTicks",
}
FOR_ONE_INDEX = FOR_PUBLISHED_ONLY | {
    "ListIndices",
    "ListComingEvents",
    "ListWeights",
    "ListWeightsAt",
    "ListGroupWeights",
    "ListDivisorChanges",
    "ListContributions",
    "ListTurnovers",
    "ListOpeningHoldings",
    "ListCases",
    "ListCaseDays",
    "ListDecisionPreviews",
    "ListCloseVersions",
    "Reconstruct",
    "Report",
    "Deliver",
    "ListSchedule",
    "ListProformaHoldings",
}


class Served:
    def __init__(self, stack, path, clock, **settings):
        self.stack, self.clock = stack, clock
        with Ledger(path, clock=clock) as ledger:
            if not path.exists() or not ledger.head().position:
                ledger.record(**two_stocks())
                ledger.record(prices=closes(D1, A=110, B=100))
                ledger.publish(through=D1)
        self.context = stack.enter_context(closing(Context(str(path), clock, Settings(**settings))))
        self.address = stack.enter_context(in_background(self.context))
        self.channel = stack.enter_context(grpc.insecure_channel(self.address))

    def token(self, *roles, name="ann", indices=(), published_only=False):
        now = self.clock()
        token = tokens.Token(
            tokens.new_id(),
            name,
            list(roles),
            list(indices),
            published_only,
            now,
            now + timedelta(days=1),
        )
        return tokens.add(self.context.store.database, token)

    def client(self, token="", **options):
        return self.stack.enter_context(
            Ledger(server=self.address, token=token, retry_s=0, **options)
        )

    def code(self, rpc, token=None, request=None):
        """Of any RPC, with a request that ends at once."""
        fields = {"until_head": True} if rpc in ("WatchTicks", "Follow") else {}
        message = (
            codec.request_type(rpc)(**fields).SerializeToString() if request is None else request
        )
        metadata = [("authorization", f"Bearer {token}")] if token else []
        call = self.channel.stream_stream(f"/{SERVICE}/{rpc}")(iter([message]), metadata=metadata)
        try:
            list(call)
        except grpc.RpcError as error:
            return error.code().name
        return "OK"


@pytest.fixture
def serve(tmp_path, clock):
    with ExitStack() as stack:
        yield lambda **settings: Served(stack, tmp_path / "ledger.db", clock, **settings)


def test_every_rpc_against_every_role(serve):
    server = serve()
    held = {role: server.token(role) for role in ("reader", "feed", "operator", "committee")}
    for rpc, role in product(codec.METHODS, held):
        assert rpc in WRITERS or rpc.startswith(READS), f"say who may call {rpc}"
        allowed = role in WRITERS.get(rpc, "reader operator committee").split()
        code = server.code(rpc, held[role])
        assert code not in ("INTERNAL", "UNKNOWN", "UNAUTHENTICATED"), (rpc, role)
        assert (code != "PERMISSION_DENIED") == allowed, (rpc, role)
    limited = server.token("reader", indices=["Y"], published_only=True)
    for rpc in codec.METHODS:
        assert server.code(rpc) == server.code(rpc, "il_wrong") == "UNAUTHENTICATED", rpc
        # A subscription narrows to the token's index, which does not exist.
        # A signed head is of no index, and this server has no key.
        admitted = {"WatchTicks": "NOT_FOUND", "GetSignedHead": "FAILED_PRECONDITION"}
        admitted["GetCaller"] = "OK"
        assert server.code(rpc, limited) == admitted.get(rpc, "PERMISSION_DENIED"), rpc


def test_every_rpc_against_each_limit_of_a_token(serve):
    server = serve()
    of_x, published = (
        server.token("reader", indices=["X"]),
        server.token("reader", published_only=True),
    )

    def is_allowed(rpc, token, index):
        request = codec.request_type(rpc)
        wanted = {
            "index": index,
            "indices": [index],
            "case": f"{index}-1",
            "published": True,
            "record": "published",
            "until_head": True,
        }
        fields = {k: v for k, v in wanted.items() if k in request.DESCRIPTOR.fields_by_name}
        return server.code(rpc, token, request(**fields).SerializeToString()) != "PERMISSION_DENIED"

    assert {rpc for rpc in codec.METHODS if is_allowed(rpc, of_x, "X")} == FOR_ONE_INDEX
    of_no_index = {"GetCaller", "GetSignedHead"}
    assert {rpc for rpc in codec.METHODS if is_allowed(rpc, of_x, "Y")} == of_no_index
    assert {rpc for rpc in codec.METHODS if is_allowed(rpc, published, "X")} == FOR_PUBLISHED_ONLY


def test_a_limited_reader_gets_its_own_published_values_and_no_more(serve):
    server = serve()
    own, other = (
        server.client(server.token("reader", indices=[id], published_only=only))
        for id, only in (("X", True), ("Y", False))
    )
    assert levels(own, published=True) == ["1000.00", "1050.00"]
    for call in (
        lambda: own.levels("X"),
        lambda: own.weights("X"),
        lambda: other.weights("X"),
        other.cases,
        other.indices,
        lambda: other.cases("Y", case="X-1"),
        lambda: other.history("A"),
    ):
        with refused("NOT_ALLOWED"):
            call()


def test_the_actor_is_the_token_and_four_eyes_are_two_people(serve):
    server = serve(four_eyes=True)
    ann = server.client(server.token("operator", "committee"))
    bob = server.client(server.token("committee", name="bob"))
    feed = server.client(server.token("feed", name="vendor"))
    feed.record(prices=closes(D1, C=51))
    with refused("NOT_ALLOWED", "feed"):
        feed.record(definitions=[definition("Y")])
    with refused("NOT_ALLOWED", "committee"):
        server.client(server.token("operator")).apply_review(
            "X", on=D0, exclude=["A"], reason="Mine"
        )
    with refused("NOT_ALLOWED", "committee"):
        server.client(server.token("operator", name="eve")).apply_review(
            "X", on=D0, clear_overrides=True
        )
    ann.record(prices=closes(D1, A=120), reason="Typo")
    with refused("FOUR_EYES", "ann"):
        ann.decide("X-1", "waive", reason="Mine")
    bob.decide("X-1", "waive", reason="Small")
    assert [commit.actor for commit in ann.log()][-3:] == ["vendor", "ann", "bob"]


def test_a_token_expires_and_its_revocation_ends_an_open_stream(serve, clock):
    server = serve()
    secret = server.token("reader")
    stream = server.client(secret).follow(after=0)
    operator = server.client(server.token("operator"))
    assert len([next(stream) for _ in range(3)]) == 3
    tokens.revoke(server.context.store.database, secret.split("_")[1], clock())
    assert server.code("GetHead", "il_forces_a_reload") == "UNAUTHENTICATED"
    operator.record(prices=closes(D1, C=51))
    with pytest.raises(Unauthenticated, match="revoked"):
        next(stream)
    clock.now += timedelta(days=1)
    with refused("BAD_TOKEN", "expired"):
        operator.head()


def test_requests_past_a_limit_are_refused(serve):
    server = serve(max_streams=1, max_import_rows=2)
    ledger = server.client()
    with refused("TOO_LARGE", "2 rows"):
        ledger.record(prices=closes(D1, A=1, B=1, C=1))
    for toml in ("a = " + "[" * 5_000, "a" + ".a" * 100_000 + " = 1", "#" * 1_000_001):
        with refused("BAD_VALUE", "over"):
            ledger.record(definitions=[toml])
    assert server.code("Record", request=bytes(17 * 2**20)) == "RESOURCE_EXHAUSTED"
    assert server.code("ListLevels", request=b"\xff\xff") == "INVALID_ARGUMENT"
    held_open = ledger.follow(after=0)
    next(held_open)
    with refused("TOO_MANY_STREAMS"):
        next(ledger.follow(after=0))


def test_too_many_requests_are_refused_and_the_client_waits(serve):
    server = serve(requests_per_s=5)
    assert "RESOURCE_EXHAUSTED" in {server.code("GetHead") for _ in range(200)}
    with Ledger(server=server.address) as patient:
        assert patient.head().position


def test_a_deadline_stops_the_work_and_records_nothing(serve):
    server, gave_up, finished = serve(), Event(), Event()
    head = server.client().head().position

    def stall(what, done, total):
        gave_up.wait(30)
        time.sleep(0.3)  # For the cancellation to arrive.
        finished.set()

    server.context.progress = stall
    with pytest.raises(Cancelled):
        server.client(timeout_s=1).record(prices=closes(D1, A=120), reason="Typo")
    gave_up.set()
    finished.wait(30)
    server.stack.close()  # Waits for the thread.
    with Ledger(server.context.location) as ledger:
        assert ledger.head().position == head


def test_an_import_that_breaks_off_records_nothing(serve):
    server, sent = serve(), Event()
    head = server.client().head().position
    cells = {"date": str(D1), "security": "C", "close": "51"}
    part = {
        "tables": [
            {"kind": "prices", "columns": [{"name": n, "values": [v]} for n, v in cells.items()]}
        ]
    }

    def first_half():
        yield codec.request_type("Import")(part=part).SerializeToString()
        sent.set()
        time.sleep(5)

    call = server.channel.stream_unary(f"/{SERVICE}/Import").future(first_half())
    sent.wait(30)
    time.sleep(0.3)
    call.cancel()
    time.sleep(0.3)
    server.stack.close()
    with Ledger(server.context.location) as ledger:
        assert ledger.head().position == head


def test_only_loopback_is_served_in_the_clear(tmp_path):
    """It refuses before it binds, so nothing here listens beyond loopback."""
    files = issue(tmp_path)
    for settings, remedy in (
        ({}, "--tls-cert"),
        ({"tls_cert": files["server.pem"], "tls_key": files["server.key"]}, "token create"),
    ):
        context = Context(str(tmp_path / "ledger.db"), settings=Settings(**settings))
        with refused("INSECURE", remedy), in_background(context, "0.0.0.0:0"):
            pass
    with refused("INSECURE", "tls://"):
        Ledger(server="ledger.invalid:50051", token="secret")


def test_tls_client_certificates_tokens_logs_and_metrics_together(tmp_path):
    db, files, port = tmp_path / "ledger.db", issue(tmp_path), free_port()
    secret = run("--db", db, "token", "create", "ann", "--role", "operator").stdout.strip()
    tls = (
        "--tls-cert",
        files["server.pem"],
        "--tls-key",
        files["server.key"],
        "--tls-client-ca",
        files["ca.pem"],
    )
    with server_process(db, *tls, "--metrics", f"127.0.0.1:{port}") as (process, address):
        options = {"server": address, "token": secret, "server_ca": files["ca.pem"]}
        with Ledger(**options, certificate=(files["client.pem"], files["client.key"])) as ledger:
            position = ledger.record(**two_stocks()).position
        for without in (options, {"server": address, "token": secret}):
            with Ledger(**without) as ledger, refused("SERVER_UNAVAILABLE"):
                ledger.head()
        flags = (
            "--server-ca",
            files["ca.pem"],
            "--client-cert",
            files["client.pem"],
            "--client-key",
            files["client.key"],
        )
        head = run(
            "--server",
            address,
            *flags,
            "head",
            "--format",
            "csv",
            env={"INDEXLEDGER_TOKEN": secret},
        )
        assert read_csv(head.stdout)[0]["actor"] == "ann"
        with urlopen(f"http://127.0.0.1:{port}/metrics") as page:
            assert 'indexledger_calls_total{code="OK",rpc="Import"} 1.0' in page.read().decode()
    [line] = map(json.loads, process.log)
    assert (line["message"], line["actor"], line["position"]) == ("recorded", "ann", position)
    assert not any(secret.encode() in path.read_bytes() for path in tmp_path.glob("ledger.db*"))
