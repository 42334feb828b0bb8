"""Settings, read from environment variables. docs/operations.md explains each."""

from typing import Annotated, Literal, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    IPvAnyNetwork,
    NonNegativeInt,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "STEP_PRICER_"

# On a busy machine, a book that stops at its deadline may need this long to write its answer.
OVERTIME_SECONDS = 10


def _split(value: object) -> object:
    if not isinstance(value, str):
        return value
    parts = [part.strip() for part in value.split(",") if part.strip()]
    if value.strip() and (not parts or value.lstrip().startswith("[")):
        raise ValueError("must be values with commas between them, and no brackets")
    return parts


Item = TypeVar("Item")
CommaSeparated = Annotated[tuple[Item, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    max_body_bytes: PositiveInt = 8 * 2**20
    max_rows: PositiveInt = 250_000
    max_density_points: PositiveInt = 250_000
    max_terms: PositiveInt = 2_000
    max_paths: PositiveInt = 10_000_000

    deadline_seconds: float = Field(default=45, gt=0, allow_inf_nan=False)
    fast_slots: PositiveInt = 4
    fast_queue: NonNegativeInt = 128
    slow_slots: PositiveInt = 2
    slow_queue: NonNegativeInt = 8
    cache_bytes: NonNegativeInt = 256 * 2**20
    buffer_bytes: PositiveInt = 128 * 2**20
    stall_seconds: float = Field(default=20, gt=0, allow_inf_nan=False)

    root_path: str = ""
    trusted_proxies: CommaSeparated[IPvAnyNetwork] = ()
    cors_origins: CommaSeparated[str] = ()
    api_keys: CommaSeparated[SecretStr] = ()

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_trade_details: bool = False

    @field_validator("root_path")
    @classmethod
    def _as_prefix(cls, path: str) -> str:
        return f"/{path.strip('/')}".rstrip("/")

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_lower_case(cls, level: str) -> str:
        return level.lower()


def from_environment() -> Settings:
    """The settings, or an exit that names each variable at fault."""
    try:
        return Settings()
    except ValidationError as failure:
        faults = [f"{PREFIX}{str(e['loc'][0]).upper()}: {e['msg']}" for e in failure.errors()]
        raise SystemExit("\n".join(faults)) from None
