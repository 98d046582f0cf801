"""One handler for each RPC in the descriptor. Use cases run in threads, off the event loop."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import grpc

from indexledger.rpcs import RPCS, SERVICE
from indexledger.service import paging, status, wire
from indexledger.service.submissions import Assembly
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
        streams = wire.METHODS[name].client_streaming

        async def handle(request: Any, call: CallContext) -> Any:
            work = self._import(request) if streams else self._unary(name, request)
            return await _with_status(name, work, call)

        make: Callable[..., grpc.RpcMethodHandler[Any, Any]] = (
            grpc.stream_unary_rpc_method_handler if streams else grpc.unary_unary_rpc_method_handler
        )
        return make(
            handle, wire.request_type(name).FromString, wire.response_type(name).SerializeToString
        )

    async def _unary(self, name: str, request: Any) -> Any:
        if name == "Record":
            assembly = Assembly()
            await asyncio.to_thread(assembly.add, request)
            request = assembly.submission
        return await asyncio.to_thread(self._answer, name, request)

    async def _import(self, requests: AsyncIterator[Any]) -> Any:
        assembly = Assembly()
        async for request in requests:
            await asyncio.to_thread(assembly.add, request.part)
        return await asyncio.to_thread(self._answer, "Import", assembly.submission)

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


async def _with_status(name: str, work: Awaitable[Any], call: CallContext) -> Any:
    try:
        return await work
    except LedgerError as error:
        refusal = error
    except Exception:
        _log.exception("%s failed", name)
        refusal = LedgerError("INTERNAL", "The server failed unexpectedly. Its log has the cause.")
    long = any(key == status.LONG_ERRORS_KEY for key, _ in call.invocation_metadata() or ())
    return await call.abort(*status.to_status(refusal, long))
