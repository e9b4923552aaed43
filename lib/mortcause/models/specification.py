"""What a model is: a link, a sum of terms, and constraints that pick one of its equivalent parameter sets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from mortcause.core.grid import Floats

Parameters = dict[str, Floats]


@dataclass(frozen=True)
class Factor:
    """A vector along one axis. It is estimated, unless `fixed` gives it as a function of age."""

    name: str
    symbol: str
    axis: Literal["age", "year", "cohort"]
    fixed: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True)
class Model:
    """The predictor is the sum of the `terms`, and a term is the product of its factors.

    `constrain` moves the parameters and never the fitted rates. `constraints` lists what holds afterwards.
    """

    name: str
    title: str
    link: Literal["log", "logit"]
    terms: tuple[tuple[Factor, ...], ...]
    constraints: tuple[str, ...] = ()
    constrain: Callable[[Parameters], Parameters] = dict

    @property
    def factors(self) -> list[Factor]:
        return [factor for term in self.terms for factor in term]

    @property
    def equation(self) -> str:
        terms = " + ".join(" ".join(factor.symbol for factor in term) for term in self.terms)
        return f"{'log m' if self.link == 'log' else 'logit q'}[x,t] = {terms}"

    def __str__(self) -> str:
        return f"{self.title}: {self.equation}, with {' and '.join(self.constraints) or 'no constraints'}"
