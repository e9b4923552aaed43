from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mortcause as mc

RATES = arrays(float, (2, 21, 21), elements=st.floats(1e-4, 1.5))


def value(contract, basis, interest):
    return contract.value(basis, interest)["value"].item()


def test_instalments_and_balances_of_passannantes_table_22():
    short, long = mc.Loan(200_000, 0.07, 10), mc.Loan(200_000, 0.07, 20)
    assert [round(loan.instalment, 2) for loan in (short, long)] == [28_475.50, 18_878.59]
    printed = [
        214000.00,
        198511.21,
        181938.21,
        164205.10,
        145230.66,
        124928.02,
        103204.22,
        79959.72,
        55088.10,
        28475.50,
    ]
    # Exact arithmetic is the standard. The thesis's own rounding puts some of its figures a cent or two off it.
    growth, debt = Fraction(107, 100), Fraction(200_000)
    instalment = debt / sum(growth**-year for year in range(1, 11))
    for ours, theirs in zip(short.amortisation()["benefit"], printed, strict=True):
        assert ours == pytest.approx(float(debt * growth), abs=1e-6)
        assert ours == pytest.approx(theirs, abs=0.02)
        debt = debt * growth - instalment
    # The thesis misprints year 19 as 36,961.41.
    assert long.amortisation()["benefit"].round(2).iloc[[1, 10, 18]].tolist() == [208_779.91, 141_876.95, 36_522.12]
    assert long.amortisation()["principal"].sum() == pytest.approx(200_000)
    assert mc.Loan(100, 0, 4).instalment == 25


@pytest.mark.parametrize(
    ("age", "term", "premium"), [(40, 10, 245.16), (40, 20, 363.45), (60, 10, 1360.83), (60, 20, 2192.29)]
)
def test_sil_premiums_on_hmds_male_table_of_2014(hmd_table, make_rates, age, term, premium):
    q = hmd_table("england-wales/GBRTENW").query("sex == 'male' and year == 2014 and 1 <= age < 110")["qx"].to_numpy()
    table = mc.life_table(make_rates(np.pad(q / (1 - q / 2), (0, 11), "edge")[None, :, None]))
    assert round(mc.Loan(200_000, 0.07, term).insured(age).value(table, 0.02)["premium"].item(), 2) == premium


@given(RATES, st.floats(0, 0.1))
def test_classical_identities(make_rates, values, interest):
    rates = make_rates(values)
    assert value(mc.term_insurance(100), rates, 0) == pytest.approx(1, abs=1e-12)
    whole_life, annuity = value(mc.term_insurance(100), rates, interest), value(mc.annuity(100), rates, interest)
    assert whole_life == pytest.approx(1 - interest / (1 + interest) * annuity)
    loan = mc.Loan(1000, 0.07, 10)
    by_cause = sum(value(loan.insured(100, cause), rates, interest) for cause in rates.causes)
    assert by_cause == pytest.approx(value(loan.insured(100), rates, interest))


def test_a_two_year_contract_by_hand_follows_its_cohort(make_rates):
    rates = make_rates([[[0.1, 9], [9, 0.2], [9, 9]]])
    first, second, v = 0.1 / 1.05, 0.2 / 1.1, 1 / 1.02
    expected = 100 * (v * first + v**2 * (1 - first) * second)
    row = mc.term_insurance(118, 2, 100).value(rates, 0.02).iloc[0]
    assert (row["value"], row["premium"]) == pytest.approx((expected, expected / (1 + v * (1 - first))))


def test_a_contract_beyond_the_rates_is_refused(make_rates):
    with pytest.raises(mc.InputError, match="Project further"):
        mc.annuity(100).value(make_rates(np.full((1, 21, 5), 0.1)), 0.02)
    with pytest.raises(mc.InputError, match="does not fit"):
        mc.term_insurance(110, 20)
