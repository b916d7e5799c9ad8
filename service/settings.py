"""Settings, read from LAZARETTO_* variables."""

import functools
import re
from pathlib import Path
from typing import Annotated, Literal

from platformdirs import user_data_path
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from lazaretto.schemas.limits import Limits
from lazaretto.service.machine import usable_cpus, usable_memory

_BYTES_A_WORKER, _BYTES_AT_REST = 500_000_000, 400_000_000
_OWN_ROUTES = ("v1", "docs", "explorer", "health", "ready", "metrics", "openapi.json")


def _workers() -> int:
    return max(1, min(usable_cpus(), usable_memory() // _BYTES_A_WORKER))


def _working_bytes() -> int:
    return min(Limits().max_working_bytes, max(100_000_000, usable_memory() - _BYTES_AT_REST))


def _spool_memory() -> int:
    return min(500_000_000, usable_memory() // 8)


def _sub_path(value: str) -> str:
    steps = [step for step in value.split("/") if step]
    if not re.fullmatch(r"[\w.~/-]*", value, re.ASCII):
        raise ValueError("Give a path of letters, digits and ._~-, such as /epidemics")
    if len(steps) == 1 and steps[0] in _OWN_ROUTES:
        raise ValueError(f"/{steps[0]} is one of the service's own paths. Choose another")
    return "".join(f"/{step}" for step in steps)


def _by_commas(value: object) -> object:
    if not isinstance(value, str):
        return value
    # A list of nothing but commas must not leave the service open.
    if not (items := [item.strip() for item in value.split(",") if item.strip()]):
        raise ValueError("Give one or more values, separated by commas, or leave it unset")
    return items


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="LAZARETTO_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    workers: PositiveInt = Field(default_factory=_workers)
    root_path: Annotated[str, AfterValidator(_sub_path)] = ""
    max_working_bytes: PositiveInt = Field(default_factory=_working_bytes)
    max_body_bytes: PositiveInt = 10_000_000
    max_request_seconds: PositiveFloat = 60
    max_waiting: PositiveInt = 256
    max_connections: PositiveInt = 2_000
    max_header_bytes: PositiveInt = 100_000
    max_stall_seconds: PositiveFloat = 30
    max_unread_seconds: PositiveFloat = 600
    max_spool_bytes: PositiveInt = 4_000_000_000
    max_spool_memory: PositiveInt = Field(default_factory=_spool_memory)
    drain_seconds: NonNegativeFloat = 5

    data_dir: Path = Field(default_factory=lambda: user_data_path("lazaretto"))
    job_expiry_days: float = Field(default=7, gt=0, le=36_500)
    max_job_seconds: PositiveFloat = 86_400
    max_jobs_waiting: PositiveInt = 1_000
    max_store_bytes: PositiveInt = 20_000_000_000
    dask_scheduler: str | None = None

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_by_commas)] = ()
    cors_origins: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_by_commas)] = ()
    allowed_hosts: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_by_commas)] = ()
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("port", mode="before")
    @classmethod
    def _unless_a_link(cls, value: object) -> object:
        """Kubernetes sets LAZARETTO_PORT=tcp://… for a service of that name. It is not ours."""
        is_a_link = isinstance(value, str) and value.startswith(("tcp://", "udp://", "sctp://"))
        return cls.model_fields["port"].default if is_a_link else value

    @functools.cached_property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})
