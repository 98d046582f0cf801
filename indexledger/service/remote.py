"""Runs the use cases on a server."""

from collections.abc import Iterator
from typing import Any

import grpc

from indexledger.answers import Answer
from indexledger.rpcs import RPCS, SERVICE
from indexledger.service import status, wire
from indexledger.uploads import Upload

_OPTIONS = (
    ("grpc.max_receive_message_length", wire.MAX_MESSAGE_BYTES),
    ("grpc.max_metadata_size", status.MAX_METADATA_BYTES),
)
_METADATA = ((status.LONG_ERRORS_KEY, "1"),)


class Remote:
    def __init__(self, server: str) -> None:
        self._server = server
        self._channel = grpc.insecure_channel(server, _OPTIONS)
        self._stubs: dict[str, Any] = {}

    def call(self, name: str, request: Any) -> Any:
        decode, payload = wire.decoder(RPCS[name].answer), wire.payload_field(name)
        if wire.METHODS[name].server_streaming:
            return (decode(getattr(message, payload)) for message in self._stream(name, request))
        if not wire.is_paged(name):
            return decode(getattr(self._send(name, request), payload))
        rows: list[Any] = []
        while True:
            page = self._send(name, request)
            rows += map(decode, getattr(page, payload))
            if not page.next_page_token:
                return Answer(page.position, rows)
            request.page_token = page.next_page_token

    def close(self) -> None:
        self._channel.close()

    def _send(self, name: str, request: Any) -> Any:
        if name == "Import":
            from indexledger.service.submissions import to_messages  # Loads polars.

            request = to_messages(request)
        elif isinstance(request, Upload):
            request = _parts(name, request)
        try:
            return self._stub(name)(request, metadata=_METADATA)
        except grpc.RpcError as error:
            raise status.from_status(error, self._server) from None

    def _stream(self, name: str, request: Any) -> Iterator[Any]:
        call = self._send(name, request)
        try:
            yield from call
        except grpc.RpcError as error:
            raise status.from_status(error, self._server) from None
        finally:
            call.cancel()

    def _stub(self, name: str) -> Any:
        if name not in self._stubs:
            make = getattr(self._channel, wire.shape(name))
            self._stubs[name] = make(
                f"/{SERVICE}/{name}",
                wire.request_type(name).SerializeToString,
                wire.response_type(name).FromString,
            )
        return self._stubs[name]


def _parts(name: str, upload: Upload) -> Iterator[Any]:
    message = wire.request_type(name)
    yield message(expect=upload.expect)
    while data := upload.file.read(2**20):
        yield message(data=data)
