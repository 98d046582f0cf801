"""Addresses, certificates and keepalive, for both ends of a connection."""

import ipaddress
from contextlib import suppress
from pathlib import Path

from indexledger_ledger.errors import InvalidInput, Unavailable, cannot_read

START_KEY = "indexledger-after"
"""In a subscription's initial metadata: where it starts, so that a quiet one can resume."""


def keepalive(every_s: int, answer_within_s: int) -> list[tuple[str, int]]:
    """gRPC's options to ping a quiet connection, and to close it if no answer comes."""
    return [
        ("grpc.keepalive_time_ms", every_s * 1_000),
        ("grpc.keepalive_timeout_ms", answer_within_s * 1_000),
        ("grpc.http2.ping_timeout_ms", answer_within_s * 1_000),
        ("grpc.http2.max_pings_without_data", 0),  # Otherwise a quiet stream gets only two.
    ]


def host_and_port(address: str) -> tuple[str, int]:
    host, colon, port = address.rpartition(":")
    if not (colon and port.isascii() and port.isdigit() and int(port) < 2**16):
        raise InvalidInput(
            "BAD_ARGUMENT", f"{address!r} is no address. Give HOST:PORT, like 127.0.0.1:50051."
        )
    return host or "127.0.0.1", int(port)


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    return host == "localhost"


def cannot_listen(address: str, option: str) -> Unavailable:
    return Unavailable(
        "CANNOT_LISTEN",
        f"Cannot listen on {address}: the port is in use, or the host is not this machine. Choose "
        f"another with {option}.",
    )


def read_pem(path: str | Path) -> bytes:
    try:
        pem = Path(path).read_bytes()
    except OSError as error:
        raise cannot_read(path, error) from None
    if b"-----BEGIN " not in pem:
        raise InvalidInput("UNREADABLE_FILE", f"{path} is not in PEM format. Convert it.")
    return pem


def key_pair(certificate: Path | None, key: Path | None) -> tuple[Path, Path]:
    """Checked here, since a server would only say that it cannot listen."""
    import ssl

    if not (certificate and key):
        raise InvalidInput("BAD_ARGUMENT", "TLS needs both --tls-cert and --tls-key.")
    for path in (key, certificate):
        read_pem(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise InvalidInput(
            "BAD_ARGUMENT",
            f"{key} is not the unencrypted key of {certificate}. Give a matching pair.",
        ) from None
    return certificate, key
