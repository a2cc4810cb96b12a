"""The operator's settings, read from `OVERHAUL_*` variables."""

from platformdirs import user_data_path
from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


def _default_database() -> str:
    return f"sqlite:///{user_data_path('overhaul', appauthor=False) / 'overhaul.sqlite'}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="OVERHAUL_", env_ignore_empty=True)

    database_url: str = Field(default_factory=_default_database, repr=False)
