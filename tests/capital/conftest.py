import pytest

import mortcause as mc
from mortcause.models.creditrisk.pooling import pooled


@pytest.fixture(scope="session")
def recent(grouped):
    return pooled(grouped.select(ages=(25, 84)), 12, 10)


@pytest.fixture(scope="session")
def model(recent):
    return mc.creditrisk(recent)


@pytest.fixture(scope="session")
def rates(model):
    return mc.complete_rates(model.forecast(96, paths=0))
