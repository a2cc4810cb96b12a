"""The operator's settings, read from `OVERHAUL_*` variables."""

import os
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import BeforeValidator, Field
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def _default_database() -> str:
    return f"sqlite:///{user_data_path('overhaul', appauthor=False) / 'overhaul.sqlite'}"


def _words(value: Any) -> Any:
    return value.lower().replace(",", " ").split() if isinstance(value, str) else value


_Seconds = Annotated[float, Field(gt=0, le=1e7)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="OVERHAUL_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(default_factory=_default_database, repr=False)
    time_limit: _Seconds = 300
    job_time_limit: _Seconds = 3600
    processes: int = Field(min(max(os.cpu_count() or 1, 4), 8), ge=1, le=64)
    jobs_at_once: int = Field(1, ge=1, le=64)
    queue_limit: int = Field(1000, ge=1)
    worker_timeout: _Seconds = Field(20, ge=3)
    webhook_hosts: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_words)] = ()
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"
