"""The base of everything that users write in YAML."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """A read-only group of keys, which refuses any that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)
