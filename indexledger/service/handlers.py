"""One handler for each RPC in the descriptor. Use cases run in threads, off the event loop."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import TemporaryFile
from typing import Any

import grpc

from indexledger.rpcs import RPCS, SERVICE
from indexledger.service import paging, status, wire
from indexledger.service.submissions import Assembly
from indexledger.uploads import Upload
from indexledger.usecases.context import Context
from ledger.errors import LedgerError

ANONYMOUS = "anonymous"
CallContext = grpc.aio.ServicerContext[Any, Any]
_log = logging.getLogger("indexledger.server")


class Handlers:
    def __init__(self, context: Context) -> None:
        self._context = context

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
                return await self._stream(name, whole, call)

        make = getattr(grpc, f"{wire.shape(name)}_rpc_method_handler")
        handler: grpc.RpcMethodHandler[Any, Any] = make(
            respond, wire.request_type(name).FromString, wire.response_type(name).SerializeToString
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
        elif wire.METHODS[name].client_streaming:
            with TemporaryFile() as file:
                expect = ""
                async for message in request:
                    expect = expect or message.expect
                    await asyncio.to_thread(file.write, message.data)
                yield Upload(file, expect)
        else:
            yield request

    async def _stream(self, name: str, request: Any, call: CallContext) -> None:
        rpc, response_type = RPCS[name], wire.response_type(name)
        encode, payload = wire.encoder(rpc.answer), wire.payload_field(name)
        answers = await asyncio.to_thread(rpc.use_case, self._context, request)
        while (answer := await asyncio.to_thread(next, answers, None)) is not None:
            await call.write(response_type(**{payload: encode(answer)}))

    def _answer(self, name: str, request: Any) -> Any:
        rpc, response_type = RPCS[name], wire.response_type(name)
        encode, payload = wire.encoder(rpc.answer), wire.payload_field(name)
        if not wire.is_paged(name):
            answer = rpc.use_case(self._context, request, *([ANONYMOUS] if rpc.records else []))
            return response_type(**{payload: encode(answer)})
        offset = paging.resume(request)
        answer = rpc.use_case(self._context, request)
        rows, token = paging.page_of(answer, offset, request.page_size)
        encoded = {payload: [encode(row) for row in rows]}
        return response_type(position=answer.position, next_page_token=token, **encoded)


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
