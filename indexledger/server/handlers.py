"""One handler for each RPC in the descriptor. Use cases run in threads, off the event loop."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, nullcontext
from functools import partial
from threading import Event
from typing import Any

import grpc

from indexledger.answers import Acknowledgement, Receipt
from indexledger.drafting.circumstances import Actor
from indexledger.engine.context import Context
from indexledger.server import access, paging, requests
from indexledger.server.access import Access
from indexledger.server.follower import Follower
from indexledger.server.limits import Limits
from indexledger.server.logs import log
from indexledger.server.metrics import Metrics
from indexledger.server.provers import Provers
from indexledger.server.refusals import to_status
from indexledger.server.requests import CallContext
from indexledger.tables.submission import Submission
from indexledger.tables.uploads import Upload
from indexledger.usecases.rpc_kinds import AnyRpc, CommitRpc, ListRpc, Pool
from indexledger.usecases.rpcs import RPCS, SERVICE
from indexledger.usecases.waiting import Wait
from indexledger.wire import codec, status
from indexledger.wire.network import START_KEY
from indexledger_ledger.cancellation import given_up, stop_if_cancelled
from indexledger_ledger.errors import LedgerError, PermissionDenied, Unauthenticated
from indexledger_ledger.tokens import Token

THREADS: dict[Pool, int] = {"quick": 16, "long": 8, "feed": 4, "streams": 2, "proofs": 4}


class Handlers:
    def __init__(
        self,
        context: Context,
        access: Access,
        follower: Follower,
        metrics: Metrics,
        provers: Provers | None,
    ) -> None:
        self.context, self.access, self.follower, self.metrics = context, access, follower, metrics
        self.limits, self.encoded = Limits(context.settings), codec.SharedEncoder()
        self.provers = provers
        self.pools = {pool: ThreadPoolExecutor(threads) for pool, threads in THREADS.items()}

    def close(self) -> None:
        for pool in self.pools.values():
            pool.shutdown(cancel_futures=True)
        if self.provers:
            self.provers.close()

    def for_service(self) -> grpc.GenericRpcHandler:
        return grpc.method_handlers_generic_handler(
            SERVICE, {name: self._handler(RPCS[name]) for name in codec.METHODS}
        )

    def _handler(self, rpc: AnyRpc) -> "grpc.RpcMethodHandler[Any, Any]":
        async def respond(_: Any, call: CallContext) -> Any:
            return await _Call(self, rpc, call).respond()

        # Every request is taken as a stream, so that none is read before its caller is known.
        if codec.METHODS[rpc.name].server_streaming:
            return grpc.stream_stream_rpc_method_handler(respond)
        return grpc.stream_unary_rpc_method_handler(respond)


def _read(name: str, request: Any, actor: Actor, context: Context) -> bytes:
    """The answer of a call that records nothing."""
    if not isinstance(rpc := RPCS[name], ListRpc):
        return codec.serialized(name, rpc.run(context, request, actor))
    offset = paging.resume(request)
    return paging.serialized_page(rpc, rpc.run(context, request, actor), offset, request.page_size)


class _Call:
    def __init__(self, server: Handlers, rpc: AnyRpc, call: CallContext) -> None:
        self._server, self._rpc, self._call = server, rpc, call
        self._shape, self._pool = codec.shape(rpc.name), server.pools[rpc.pool]
        self._metadata: dict[str, Any] = dict(call.invocation_metadata() or ())
        scheme, _, secret = self._metadata.get("authorization", "").partition(" ")
        self._secret = secret.strip() if scheme.lower() == "bearer" else scheme
        self._given_up = Event()
        self._actor = Actor("", roles=())

    async def respond(self) -> bytes | None:
        started, code = time.monotonic(), grpc.StatusCode.CANCELLED
        try:
            response = await self._respond()
            code = grpc.StatusCode.OK
            return response
        except Exception as error:
            code, *details = to_status(
                self._refusal(error), status.LONG_ERRORS_KEY in self._metadata
            )
        finally:
            self._given_up.set()
            seconds = time.monotonic() - started if self._shape == "unary_unary" else None
            self._server.metrics.count(self._rpc.name, code.name, seconds)
        return await self._call.abort(code, *details)  # type: ignore[arg-type]

    def _refusal(self, error: Exception) -> LedgerError:
        if isinstance(error, LedgerError):
            is_denial = isinstance(error, Unauthenticated | PermissionDenied)
            self._log(logging.INFO if is_denial else logging.DEBUG, "refused", reason=error.reason)
            return access.told_to(self._actor, error)
        if isinstance(error, grpc.aio.InternalError) or self._call.done():  # The caller has gone.
            raise asyncio.CancelledError
        self._log(logging.ERROR, "failed", error)
        return LedgerError("INTERNAL", "The server failed unexpectedly. Its log has the cause.")

    def _log(
        self, level: int, message: str, error: Exception | None = None, **fields: object
    ) -> None:
        if log.isEnabledFor(level):
            fields = {"rpc": self._rpc.name, "actor": self._actor.name, **fields}
            log.log(level, message, exc_info=error, extra={"fields": fields})

    async def _in_thread(self, work: Callable[..., Any], *arguments: Any) -> Any:
        def run() -> Any:
            given_up.set(self._given_up)
            stop_if_cancelled()
            return work(*arguments)

        return await asyncio.get_running_loop().run_in_executor(self._pool, run)

    async def _respond(self) -> bytes | None:
        server, rpc = self._server, self._rpc
        if not server.access.knows(self._secret):  # It may have been made a moment ago.
            server.limits.count_request("")
            await asyncio.to_thread(server.access.reload)
        token = server.access.identify(self._secret)
        self._actor = access.actor_of(token)
        server.limits.count_request(token.name)
        access.admit(token, rpc)
        with nullcontext() if self._shape == "unary_unary" else server.limits.stream():
            if self._shape == "stream_stream":
                await self._converse(token)
                return None
            async with self._request() as request:
                access.allow(token, rpc, request)
                if self._shape == "unary_stream":
                    await self._stream(request)
                    return None
                return await self._answered(request)

    @asynccontextmanager
    async def _request(self) -> AsyncIterator[Any]:
        """What the use case takes. An upload's file lasts as long as the block."""
        name, call, limits = self._rpc.name, self._call, self._server.limits
        if self._rpc.request is Submission:
            yield await requests.submission(name, call, limits, self._in_thread)
        elif self._rpc.request is Upload:
            with requests.spool() as file:
                yield await requests.upload(name, call, limits, self._in_thread, file)
        else:
            yield await requests.one(name, call)

    async def _converse(self, token: Token) -> None:
        async for request in requests.each(self._rpc.name, self._call):
            self._server.access.identify(self._secret)  # A token can be revoked in mid-stream.
            access.allow(token, self._rpc, request)
            await self._call.write(await self._answered(request))

    async def _stream(self, request: Any) -> None:
        server, metadata = self._server, []
        if hasattr(request, "after"):
            request.after = str(await self._in_thread(server.context.position, request.after))
            metadata.append((START_KEY, request.after))
        answers = await self._in_thread(self._rpc.run, server.context, request, self._actor)

        def following() -> bytes | Wait | None:
            answer = next(answers, None)
            return (
                answer
                if answer is None or isinstance(answer, Wait)
                else server.encoded.of(self._rpc.name, answer)
            )

        await self._call.send_initial_metadata(metadata)
        while (message := await self._in_thread(following)) is not None:
            server.access.identify(self._secret)
            await (
                server.follower.until(message)
                if isinstance(message, Wait)
                else self._call.write(message)
            )

    async def _answered(self, request: Any) -> bytes:
        response: bytes = await self._in_thread(self._answer, request)
        if isinstance(self._rpc, CommitRpc):
            self._server.follower.wake()
        return response

    def _answer(self, request: Any) -> bytes:
        rpc, context = self._rpc, self._server.context
        if rpc.pool == "proofs" and (provers := self._server.provers):
            return provers.run(partial(_read, rpc.name, request, self._actor))
        if isinstance(rpc, ListRpc):
            return _read(rpc.name, request, self._actor, context)
        answer = rpc.run(context, request, self._actor)
        if isinstance(answer, Receipt) and answer.recorded:
            self._log(logging.INFO, "recorded", position=answer.position, summary=answer.summary)
        elif isinstance(answer, Acknowledgement):
            self._note_trades(answer)
        return codec.serialized(rpc.name, answer)

    def _note_trades(self, answer: Acknowledgement) -> None:
        held = [trade.security for trade in answer.alerts if trade.status == "held"]
        for outcome, count in (
            ("accepted", answer.accepted),
            ("rejected", len(answer.rejections)),
            ("held", len(held)),
        ):
            self._server.metrics.trades.labels(outcome).inc(count)
        if held:
            self._log(logging.WARNING, "held", position=answer.position, securities=held[:20])
