"""Settings, read from LAZARETTO_* variables."""

import functools
import math
import os
from pathlib import Path

from pydantic import Field, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from schemas.limits import Limits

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


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="LAZARETTO_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    workers: PositiveInt = Field(default_factory=usable_cpus)
    max_body_bytes: PositiveInt = 10_000_000
    max_request_seconds: PositiveFloat = 60
    max_waiting: PositiveInt = 256

    @functools.cached_property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})
