"""The command that serves the web pages."""

import signal
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from indexledger.cli.app import Target
from indexledger.cli.commands import Commands
from indexledger.cli.output import say

commands = Commands("Operate")
_RETRY_S = 2
"""Someone is waiting for the page, and would rather be told that the server is gone."""


@commands.add(
    "console",
    "console --listen 0.0.0.0:8443 --tls-cert web.pem --tls-key web.key",
    notes="Beyond loopback it needs TLS, and --server with a server that asks for tokens.",
)
def console(
    context: Context,
    listen: Annotated[
        str, Option(metavar="HOST:PORT", help="Port 0 picks a free one.")
    ] = "127.0.0.1:8050",
    tls_cert: Annotated[Path | None, Option(help="The certificate chain, as PEM.")] = None,
    tls_key: Annotated[Path | None, Option(help="Its key.")] = None,
) -> None:
    """Serve the web pages, until SIGTERM or Ctrl-C. The first line of output holds the link."""
    from indexledger.console.serving import access_through, running

    target: Target = context.obj
    access = context.with_resource(
        access_through(partial(target.connect, retry_s=_RETRY_S))
        if target.server
        else target.open()
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with running(access, listen, tls_cert, tls_key) as link, suppress(KeyboardInterrupt):
        print(f"The console is at {link}", flush=True)
        if "secret=" in link:
            say("Whoever has this link has all your rights. It ends with this process.")
        while True:
            time.sleep(60)
