"""The gRPC server. It is asynchronous, so that open streams cannot starve the other calls."""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, asynccontextmanager, contextmanager
from threading import Event, Thread

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from indexledger.engine.context import Context
from indexledger.server.access import Access
from indexledger.server.concerns import keep_counting
from indexledger.server.courier import Courier
from indexledger.server.follower import Follower
from indexledger.server.handlers import Handlers
from indexledger.server.limits import MAX_CALLS, MAX_REQUEST_BYTES
from indexledger.server.logs import start_logging
from indexledger.server.metrics import Metrics
from indexledger.server.provers import Provers
from indexledger.server.schedule import keep_ticking
from indexledger.settings import Settings
from indexledger.usecases.rpcs import SERVICE
from indexledger.wire.network import (
    cannot_listen,
    host_and_port,
    is_loopback,
    keepalive,
    key_pair,
    read_pem,
)
from indexledger_ledger.errors import InvalidInput

GRACE_S = 10
_SWITCH_INTERVAL_S = 0.0005
"""A point query waits this long, several times over, while a replay holds the interpreter."""
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # Otherwise a second server would share the port in silence.
    ("grpc.max_receive_message_length", MAX_REQUEST_BYTES),
    *keepalive(every_s=60, answer_within_s=60),  # Frees the streams of clients that vanished.
    # By default, gRPC cuts off a client that pings more often than every five minutes.
    ("grpc.http2.min_ping_interval_without_data_ms", 500),
    ("grpc.keepalive_permit_without_calls", 1),
)


def _credentials(settings: Settings) -> grpc.ServerCredentials | None:
    cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if not (cert or key or client_ca):
        return None
    cert, key = key_pair(cert, key)
    return grpc.ssl_server_credentials(
        [(read_pem(key), read_pem(cert))],
        read_pem(client_ca) if client_ca else None,
        bool(client_ca),
    )


def _refuse_exposure(host: str, has_tls: bool, access: Access, settings: Settings) -> None:
    if not (is_loopback(host) or settings.insecure or (has_tls and access.is_locked)):
        remedy = "run `indexledger token create`" if has_tls else "give --tls-cert and --tls-key"
        raise InvalidInput(
            "INSECURE",
            f"Only loopback is served without TLS and tokens. To listen on {host}, {remedy}; or, "
            "on a network that you trust, add --insecure.",
        )


@asynccontextmanager
async def _serving(
    context: Context, listen: str, ticks: bool, provers: Provers | None = None
) -> AsyncIterator[str]:
    """Yields the address, with the port that was chosen if it was given as 0."""
    settings = context.settings
    (host, port) = host_and_port(listen)
    database = context.store.database
    credentials, access, metrics = _credentials(settings), Access(context), Metrics()
    if database.holds_ledger():
        access.reload()
    _refuse_exposure(host, bool(credentials), access, settings)
    checks = health.aio.HealthServicer()

    async def set_health(is_healthy: bool) -> None:
        states = health_pb2.HealthCheckResponse
        for service in ("", SERVICE):
            await checks.set(service, states.SERVING if is_healthy else states.NOT_SERVING)

    follower = Follower(context, access, set_health)
    handlers = Handlers(context, access, follower, metrics, provers)
    server = grpc.aio.server(
        handlers=[handlers.for_service()], options=_OPTIONS, maximum_concurrent_rpcs=MAX_CALLS
    )
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection(
        (SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME), server
    )
    try:
        address = f"{host}:{port}"
        port = (
            server.add_secure_port(address, credentials)
            if credentials
            else server.add_insecure_port(address)
        )
    except RuntimeError:
        raise cannot_listen(listen, "--listen") from None
    with ExitStack() as stack:
        stack.callback(handlers.close)
        if settings.metrics:
            _add_gauges(metrics, context, follower, handlers)
            stack.enter_context(metrics.served(settings.metrics, lambda: follower.is_healthy))
        if not database.holds_ledger():
            database.migrate()
        await set_health(True)
        await server.start()
        work = [follower.run(), *([keep_ticking(context, follower)] if ticks else [])]
        if settings.metrics:
            work.append(keep_counting(context, metrics))
        if settings.deliveries:
            courier = Courier(context, settings.deliveries, provers)
            metrics.gauge("deliveries_owed", "Closes yet to be delivered.", lambda: courier.owed)
            work.append(courier.run(follower))
        tasks = [asyncio.create_task(coroutine) for coroutine in work]
        try:
            yield f"{host}:{port}"
        finally:
            for task in tasks:
                task.cancel()
            await follower.stop()
            await checks.enter_graceful_shutdown()
            await server.stop(GRACE_S)


def _add_gauges(metrics: Metrics, context: Context, follower: Follower, handlers: Handlers) -> None:
    metrics.gauge("database_up", "1 while the database answers.", lambda: follower.is_healthy)
    metrics.gauge("head_position", "The head, as last seen.", lambda: follower.head)
    metrics.gauge("open_streams", "Streams in progress.", lambda: handlers.limits.streams)
    metrics.gauge(
        "cache_bytes",
        "Estimated size of all that `cache_mb` bounds.",
        lambda: context.cache.catalog.size_bytes,
    )


def _on_stop_signal(stop: Callable[[], None]) -> None:
    loop = asyncio.get_running_loop()
    for number in signal.Signals:
        if number.name in ("SIGTERM", "SIGINT", "SIGBREAK"):  # The last is Windows's Ctrl+Break.
            try:
                loop.add_signal_handler(number, stop)
            except NotImplementedError:  # Windows's event loops take no handlers.
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop))


def serve(context: Context, announce: Callable[[str], None]) -> None:
    """Serves until SIGTERM or SIGINT, then lets running calls finish."""

    async def run() -> None:
        stop = asyncio.Event()
        _on_stop_signal(stop.set)
        listen, provers = context.settings.listen, Provers(context)
        async with _serving(context, listen, ticks=True, provers=provers) as address:
            gc.freeze()  # A full collection stops every thread, and need not visit the modules.
            announce(address)
            await stop.wait()

    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    _ = context.signing_key  # A bad key stops the start, not the evening's deliveries.
    start_logging(context.settings)
    asyncio.run(run())


@contextmanager
def in_background(
    context: Context, listen: str = "127.0.0.1:0", ticks: bool = False
) -> Iterator[str]:
    """Serves from a thread of this process, and yields the address."""
    started: Future[str] = Future()
    stop = Event()

    async def run() -> None:
        try:
            async with _serving(context, listen, ticks) as address:
                started.set_result(address)
                await asyncio.to_thread(stop.wait)
        except Exception as error:
            started.set_exception(error)

    thread = Thread(target=lambda: asyncio.run(run()), daemon=True)
    thread.start()
    try:
        yield started.result()
    finally:
        stop.set()
        thread.join()
