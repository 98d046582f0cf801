"""What can be set for a process. Each is also the variable `INDEXLEDGER_` plus its name."""

from typing import Any

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from ledger.errors import InvalidInput


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="INDEXLEDGER_", frozen=True, env_ignore_empty=True)

    price_range: float = Field(0.30, gt=0)
    rate_range: float = Field(0.15, gt=0)
    publish: bool = False


def settings_from(**flags: Any) -> Settings:
    """A flag that is given outranks its variable."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        raise InvalidInput(
            "BAD_ARGUMENT",
            f"--{name.replace('_', '-')} or INDEXLEDGER_{name.upper()}: {fault['msg']}.",
        ) from None
