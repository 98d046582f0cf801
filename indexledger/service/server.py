"""The gRPC server. It is asynchronous, so that open streams cannot starve the other calls."""

import asyncio
import signal
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from threading import Event, Thread

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from indexledger.rpcs import SERVICE
from indexledger.service.follower import Follower
from indexledger.service.handlers import Handlers
from indexledger.service.schedule import keep_ticking
from indexledger.service.wire import MAX_MESSAGE_BYTES
from indexledger.usecases.arguments import bad_argument
from indexledger.usecases.context import Context
from ledger.errors import Unavailable

GRACE_S = 10
WORKER_THREADS = 16
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # Otherwise a second server would share the port in silence.
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
)


@asynccontextmanager
async def _serving(context: Context, listen: str, ticks: bool) -> AsyncIterator[str]:
    """Yields the address, with the port that was chosen if it was given as 0."""
    host, colon, port = listen.rpartition(":")
    if not (colon and port.isascii() and port.isdigit() and int(port) < 2**16):
        raise bad_argument(f"Cannot listen on {listen!r}. Give HOST:PORT, like 127.0.0.1:50051.")
    host = host or "127.0.0.1"
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(WORKER_THREADS))
    follower = Follower(context)
    server = grpc.aio.server(handlers=[Handlers(context, follower).for_service()], options=_OPTIONS)
    checks = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection(
        (SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME), server
    )
    try:
        bound = server.add_insecure_port(f"{host}:{port}")
    except RuntimeError:
        raise Unavailable(
            "CANNOT_LISTEN",
            f"Cannot listen on {listen}: the port is in use, or the host is not this machine. "
            "Choose another with --listen.",
        ) from None
    if not context.store.database.holds_ledger():
        context.store.database.migrate()
    await checks.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
    await server.start()
    tasks = [asyncio.create_task(follower.run())]
    if ticks:
        tasks.append(asyncio.create_task(keep_ticking(context, follower)))
    try:
        yield f"{host}:{bound}"
    finally:
        for task in tasks:
            task.cancel()
        await follower.stop()
        await checks.enter_graceful_shutdown()
        await server.stop(GRACE_S)


def serve(context: Context, listen: str, announce: Callable[[str], None]) -> None:
    """Serves until SIGTERM or SIGINT, then lets running calls finish."""

    async def run() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with _serving(context, listen, ticks=True) as address:
            announce(address)
            await stop.wait()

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
