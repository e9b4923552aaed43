import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mortcause as mc


def change(source, age):
    expectancy = mc.life_table(source).columns["ex"].sel(age=age).values
    return expectancy[:, -1] - expectancy[:, 0]


def test_two_ages_by_hand(make_rates):
    # At 119 q goes from 0.4 to 0.2, and at 120 e goes from 1 to 2. So e(119) goes from 1.4 to 2.5.
    rates = make_rates([[[0.3, 2 / 9 - 0.2], [0.6, 0.2]], [[0.2, 0.2], [0.4, 0.3]]])
    older = (0.6 + 0.8) / 2
    np.testing.assert_allclose(mc.decompose(rates)[0], [[1.1 - older, 0.8 * older], [0, 0.2 * older]], atol=1e-12)


@given(arrays(float, (3, 121, 2), elements=st.floats(1e-6, 1)), st.sampled_from([0, 65, 120]))
def test_contributions_sum_to_the_change_and_reverse_with_it(make_rates, values, age):
    parts = mc.decompose(make_rates(values), age=age)
    size = float(abs(parts).sum())
    assert float(parts.sum()) == pytest.approx(
        change(make_rates(values), age).item(), rel=1e-9, abs=1e-9 + 1e-12 * size
    )
    np.testing.assert_allclose(mc.decompose(make_rates(values[..., ::-1]), age=age), -parts, rtol=1e-4, atol=1e-6)


def test_causes_that_cancel_keep_their_contributions(make_rates):
    values = np.full((2, 61, 2), 0.02)
    values[:, 0, 1] += [1e-4, -1e-4]
    alone = values.copy()
    alone[1] = 0.02
    effect = change(make_rates(alone), 60).item()
    np.testing.assert_allclose(mc.decompose(make_rates(values))[0, :, 0], [effect, -effect], rtol=1e-3)


def test_observed_fitted_and_projected_rates_are_served_alike(grouped):
    modelled = grouped.select(ages=(25, 84), years=(2005, 2019))
    fit = mc.fit("lc", modelled)
    for source in (modelled, fit.fitted, fit.forecast(10, paths=0)):
        np.testing.assert_allclose(mc.decompose(source, age=40).sum(["cause", "age"]), change(source, 40), atol=1e-10)
    with pytest.raises(mc.InputError, match="2005-2019"):
        mc.decompose(modelled, (1990, 2019))
