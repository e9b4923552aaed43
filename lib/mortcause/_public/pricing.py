from mortcause.pricing.contracts import pure_endowment, tariff
from mortcause.pricing.diagnosis import Diagnosis, read_diagnosis
from mortcause.pricing.discount import DiscountCurve, read_curve
from mortcause.pricing.portfolio import Portfolio, read_portfolio
from mortcause.pricing.selection import Experience, Selection, read_experience

__all__ = [
    "Diagnosis",
    "DiscountCurve",
    "Experience",
    "Portfolio",
    "Selection",
    "pure_endowment",
    "read_curve",
    "read_diagnosis",
    "read_experience",
    "read_portfolio",
    "tariff",
]
