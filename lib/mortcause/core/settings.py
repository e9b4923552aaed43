"""The base of everything that users write in YAML."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

# A list of names or codes may be written without brackets if it has one.
ONE_OR_MORE = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
Texts = Annotated[tuple[str, ...], ONE_OR_MORE]


class Settings(BaseModel):
    """A read-only group of keys, which refuses any that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)
