"""Signing keys are files, so these commands need no ledger."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from indexledger.cli.commands import Commands
from indexledger.cli.output import say

commands = Commands()
group = Commands(
    no_args_is_help=True, help="Create the key that signs heads, deliveries and exports."
)
commands.add_typer(group, name="key", rich_help_panel="Operate")


@group.add("key create example.com/indices -o signing.key")
def create(
    name: Annotated[
        str, Argument(metavar="NAME", help="The ledger's public name. Keep it for later keys.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="A new file.")],
) -> None:
    """Write a signing key, and print its verifier key."""
    from indexledger.signing.keys import create_key

    print(create_key(name, output))
    say(f"Wrote {output}. Keep it secret, and give licensees the verifier key.")


@group.add("key show signing.key")
def show(file: Annotated[Path, Argument(metavar="FILE", help="A signing key.")]) -> None:
    """Print the verifier key of a signing key again."""
    from indexledger.signing.keys import read_signing_key

    print(read_signing_key(file).verifier)
