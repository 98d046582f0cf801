"""One handler for each RPC in the descriptor. Use cases run in threads, off the event loop."""

import asyncio
import logging
import weakref
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import TemporaryFile
from threading import Lock
from typing import Any

import grpc

from indexledger.rpcs import RPCS, SERVICE
from indexledger.service import paging, status, wire
from indexledger.service.follower import Follower
from indexledger.service.submissions import Assembly
from indexledger.uploads import Upload
from indexledger.usecases.context import Context
from indexledger.waiting import Wait
from ledger.errors import LedgerError

ANONYMOUS = "anonymous"
CallContext = grpc.aio.ServicerContext[Any, Any]
_log = logging.getLogger("indexledger.server")


class _Encoded:
    """Many subscribers get the very same answer, which is then encoded once."""

    def __init__(self) -> None:
        self._known: dict[int, bytes] = {}
        self._lock = Lock()

    def of(self, name: str, answer: Any) -> bytes:
        with self._lock:
            if (key := id(answer)) not in self._known:
                self._known[key] = wire.serialized(name, answer)
                weakref.finalize(answer, self._known.pop, key)
            return self._known[key]


class Handlers:
    def __init__(self, context: Context, follower: Follower) -> None:
        self._context, self._follower = context, follower
        self._encoded = _Encoded()

    def for_service(self) -> grpc.GenericRpcHandler:
        return grpc.method_handlers_generic_handler(
            SERVICE, {name: self._handler(name) for name in wire.METHODS}
        )

    def _handler(self, name: str) -> "grpc.RpcMethodHandler[Any, Any]":
        method = wire.METHODS[name]

        async def respond(request: Any, call: CallContext) -> Any:
            async with _with_status(name, call), self._gathered(name, request) as whole:
                if not method.server_streaming:
                    return await asyncio.to_thread(self._answer, name, whole)
                if not method.client_streaming:
                    return await self._stream(name, whole, call)
                async for message in whole:
                    await call.write(await asyncio.to_thread(self._answer, name, message))
                return None

        make = getattr(grpc, f"{wire.shape(name)}_rpc_method_handler")
        handler: grpc.RpcMethodHandler[Any, Any] = make(
            respond, wire.request_type(name).FromString, None
        )
        return handler

    @asynccontextmanager
    async def _gathered(self, name: str, request: Any) -> AsyncIterator[Any]:
        """What the use case takes, from one message or from a stream of them."""
        if name in ("Record", "Import"):
            assembly = Assembly()
            if name == "Record":
                await asyncio.to_thread(assembly.add, request)
            else:
                async for message in request:
                    await asyncio.to_thread(assembly.add, message.part)
            yield assembly.submission
        elif wire.shape(name) == "stream_unary":
            with TemporaryFile() as file:
                expect = ""
                async for message in request:
                    expect = expect or message.expect
                    await asyncio.to_thread(file.write, message.data)
                yield Upload(file, expect)
        else:
            yield request

    async def _stream(self, name: str, request: Any, call: CallContext) -> None:
        answers = await asyncio.to_thread(RPCS[name].use_case, self._context, request)

        def following() -> bytes | Wait | None:
            answer = next(answers, None)
            return (
                answer
                if answer is None or isinstance(answer, Wait)
                else self._encoded.of(name, answer)
            )

        await call.send_initial_metadata(())
        while (message := await asyncio.to_thread(following)) is not None:
            await (
                self._follower.until(message) if isinstance(message, Wait) else call.write(message)
            )

    def _answer(self, name: str, request: Any) -> Any:
        rpc, response_type = RPCS[name], wire.response_type(name)
        encode, payload = wire.encoder(rpc.answer), wire.payload_field(name)
        if not wire.is_paged(name):
            answer = rpc.use_case(self._context, request, *([ANONYMOUS] if rpc.records else []))
            return wire.serialized(name, answer)
        offset = paging.resume(request)
        answer = rpc.use_case(self._context, request)
        rows, token = paging.page_of(answer, offset, request.page_size)
        encoded = {payload: [encode(row) for row in rows]}
        return response_type(
            position=answer.position, next_page_token=token, **encoded
        ).SerializeToString()


@asynccontextmanager
async def _with_status(name: str, call: CallContext) -> AsyncIterator[None]:
    try:
        yield
        return
    except LedgerError as error:
        refusal = error
    except Exception:
        _log.exception("%s failed", name)
        refusal = LedgerError("INTERNAL", "The server failed unexpectedly. Its log has the cause.")
    long = any(key == status.LONG_ERRORS_KEY for key, _ in call.invocation_metadata() or ())
    await call.abort(*status.to_status(refusal, long))
