"""Where the console may listen, and its web server."""

import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Thread

import uvicorn
from cryptography import x509

from indexledger.client import Ledger
from indexledger.console.app import console_app
from indexledger.console.sessions import Access, Sessions
from indexledger.settings import settings_from
from indexledger.wire.network import cannot_listen, host_and_port, is_loopback, key_pair, read_pem
from indexledger_ledger.errors import InvalidInput, Unauthenticated

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_GRACE_S = 10


@contextmanager
def access_through(connect: Callable[[str], Ledger]) -> Iterator[Access]:
    """A server that asks for no token is as open as a database, so it gets the secret link too."""
    with connect("") as anonymous:
        access: Access = anonymous
        try:
            anonymous.caller()
        except Unauthenticated:
            access = connect
        yield access


def _names_in(certificate: Path) -> list[str]:
    extensions = x509.load_pem_x509_certificates(read_pem(certificate))[0].extensions
    try:
        names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        raise InvalidInput(
            "BAD_ARGUMENT",
            f"{certificate} names no host, so no browser would trust it. Give it a subject "
            "alternative name.",
        ) from None
    return [str(name.value).lower() for name in names]


def _refuse_exposure(host: str, access: Access, has_tls: bool) -> None:
    if is_loopback(host) or (has_tls and not isinstance(access, Ledger)):
        return
    remedy = (
        "give --server, with a server that asks for tokens"
        if isinstance(access, Ledger)
        else "give --tls-cert and --tls-key"
    )
    raise InvalidInput(
        "INSECURE",
        f"Only loopback is served without TLS and tokens. To listen on {host}, {remedy}.",
    )


def _listener(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError:
        raise cannot_listen(f"{host}:{port}", "--listen") from None


@contextmanager
def running(
    access: Access,
    listen: str = "127.0.0.1:0",
    tls_cert: Path | None = None,
    tls_key: Path | None = None,
) -> Iterator[str]:
    """Serves from a thread of this process, and yields the link to open."""
    host, port = host_and_port(listen)
    host = host.strip("[]")
    _refuse_exposure(host, access, has_tls=bool(tls_cert or tls_key))
    if tls_cert or tls_key:
        scheme, hosts = "https", _names_in(key_pair(tls_cert, tls_key)[0])
    else:
        scheme, hosts = "http", [host, *_LOOPBACK_NAMES]
    upload_bytes = settings_from().max_import_mb * 2**20
    with _listener(host, port) as listener, closing(Sessions(access)) as sessions:
        port = listener.getsockname()[1]
        # Browsers share cookies among the ports of a host.
        app = console_app(sessions, hosts, f"indexledger-{port}", upload_bytes)
        config = uvicorn.Config(
            app,
            interface="asgi3",
            lifespan="off",
            ws="none",
            ssl_certfile=tls_cert,
            ssl_keyfile=tls_key,
            proxy_headers=False,
            server_header=False,
            log_config=None,
            access_log=False,  # It would hold the secret.
            timeout_graceful_shutdown=_GRACE_S,
        )
        server = uvicorn.Server(config)
        thread = Thread(target=server.run, args=[[listener.dup()]], daemon=True)
        thread.start()
        name = host if host in hosts else hosts[0]
        link = f"{scheme}://{f'[{name}]' if ':' in name else name}:{port}/"
        try:
            yield f"{link}?secret={sessions.secret}" if sessions.secret else link
        finally:
            server.should_exit = True
            thread.join()
