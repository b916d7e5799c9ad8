"""Settings, read from LAZARETTO_* variables."""

import functools
import math
import os
from pathlib import Path
from typing import Annotated, Literal

from platformdirs import user_data_path
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt, SecretStr
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from lazaretto.schemas.limits import Limits

ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CPU_QUOTAS = (
    ["/sys/fs/cgroup/cpu.max"],
    ["/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"],
)


def usable_cpus() -> int:
    """The CPUs that this process may use, which in a container are fewer than the machine's."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for files in _CPU_QUOTAS:
        try:
            quota, period = map(int, " ".join(Path(file).read_text() for file in files).split())
        except (OSError, ValueError):
            continue
        if quota > 0:
            return min(count or 1, math.ceil(quota / period))
    return count or 1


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
    workers: PositiveInt = Field(default_factory=usable_cpus)
    max_body_bytes: PositiveInt = 10_000_000
    max_request_seconds: PositiveFloat = 60
    max_waiting: PositiveInt = 256
    drain_seconds: NonNegativeFloat = 5

    data_dir: Path = Field(default_factory=lambda: user_data_path("lazaretto"))
    job_expiry_days: float = Field(default=7, gt=0, le=36_500)
    max_job_seconds: PositiveFloat = 86_400
    max_jobs_waiting: PositiveInt = 1_000
    max_store_bytes: PositiveInt = 20_000_000_000
    dask_scheduler: str | None = None

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_by_commas)] = ()
    cors_origins: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_by_commas)] = ()
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @functools.cached_property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})
