"""An index's TOML file becomes its rules."""

import tomllib
from decimal import Decimal

from pydantic import ValidationError

from indexledger.recording.draft import Draft
from indexledger.recording.faults import BAD_VALUE
from indexledger.tables import Definition
from ledger.rules import Rules


def draft_definitions(definitions: list[Definition], draft: Draft) -> None:
    for definition in definitions:
        try:
            keys = tomllib.loads(definition.toml, parse_float=Decimal)
            rules = Rules.model_validate(keys)
        except tomllib.TOMLDecodeError as error:
            draft.faults.add(BAD_VALUE, definition.source, f"this is not valid TOML. {error}")
        except ValidationError as error:
            draft.faults.add_invalid(definition.source, error, Rules)
        else:
            draft.offer(definition.source, rules, "rules")
