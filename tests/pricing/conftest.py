import numpy as np
import pytest

import mortcause as mc
from mortcause.core.grid import labelled


@pytest.fixture(scope="session")
def falling():
    """Gompertz rates of two sexes and two causes, from age 30, which fall by 1% a year from 2020."""
    ages, years = np.arange(30, 121), np.arange(2020, 2112)
    level = 4e-4 * np.exp(0.09 * (ages - 30))[:, None] * 0.99 ** (years - 2020)
    values = np.array([[0.4, 0.3], [0.5, 0.7]])[..., None, None] * level
    return mc.Rates(labelled(values, ["female", "male"], ["cancer", "other"], ages, [1] * 90 + [np.inf], years))


@pytest.fixture(scope="session")
def with_paths(falling):
    """The same rates, with 21 paths that are 80% to 120% of them. The list records each year that is drawn."""

    def make():
        drawn, scales = [], np.linspace(0.8, 1.2, 21)[:, None, None, None]

        def draw(year):
            drawn.append(year)
            return scales * falling.central.values[..., year - 2020]

        return mc.Rates(falling.central, draw), drawn

    return make
