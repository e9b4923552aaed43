import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mortcause as mc

CHECK = {
    1: [(0.01015100, 0.02090968, 0.04301035), (0.03014900, 0.03059438, 0.03149626)],
    4: [(0.01061581, 0.02373814, 0.05189130), (0.03058387, 0.03230501, 0.03588362)],
}


@pytest.mark.parametrize("theta", CHECK)
def test_independently_computed_net_rates(make_rates, theta):
    crude = make_rates(np.array([(0.01, 0.02, 0.04), (0.03, 0.03, 0.03)])[..., None])
    np.testing.assert_allclose(
        mc.net_rates(crude, mc.Clayton(theta)).central.values[0, ..., 0], CHECK[theta], atol=1e-8
    )


def test_crude_rates_match_simulated_lives(make_rates):
    """Clayton's lifetimes are independent given a gamma frailty."""
    theta, net, random = 2.0, np.array([0.1, 0.25]), np.random.default_rng(0)
    uniform = (1 + random.exponential(size=(400_000, 2)) / random.gamma(1 / theta, size=(400_000, 1))) ** (-1 / theta)
    lifetimes = -np.log(uniform) / net
    crude = mc.crude_rates(make_rates(np.ones((2, 6, 1)) * net[:, None, None]), mc.Clayton(theta)).central.values[
        0, ..., 0
    ]
    survival = [(lifetimes.min(axis=1) > age).mean() for age in range(1, 7)]
    np.testing.assert_allclose(np.exp(-np.cumsum(crude.sum(axis=0))), survival, atol=0.003)
    in_fifth_year = lifetimes[np.floor(lifetimes.min(axis=1)) == 4]
    assert (in_fifth_year.argmin(axis=1) == 0).mean() == pytest.approx(crude[0, 4] / crude[:, 4].sum(), abs=0.006)


@given(arrays(float, (3, 96, 4), elements=st.just(0.0) | st.floats(1e-7, 1)), st.just(0.0) | st.floats(1e-6, 10))
def test_the_round_trip_is_exact_to_old_ages_and_with_zeros(make_rates, values, theta):
    crude, copula = make_rates(values), mc.Clayton(theta)
    net = mc.net_rates(crude, copula)
    np.testing.assert_allclose(mc.crude_rates(net, copula).central, crude.central, rtol=1e-10)
    assert (net.central >= crude.central * (1 - 1e-10)).all()


def test_a_change_follows_its_cohort_only(make_rates):
    values = np.full((2, 4, 5), 0.2)
    before = mc.net_rates(make_rates(values), mc.Clayton(1)).central.values[0, 0]
    values[1, 1, 2] = 0.5
    after = mc.net_rates(make_rates(values), mc.Clayton(1)).central.values[0, 0]
    assert np.argwhere(~np.isclose(before, after)).tolist() == [[1, 2], [2, 3], [3, 4]]


def test_theta_has_a_range_and_a_tau():
    assert mc.Clayton(4).kendall_tau == pytest.approx(2 / 3)
    with pytest.raises(mc.InputError, match="Choose from 0"):
        mc.Clayton(-1)
