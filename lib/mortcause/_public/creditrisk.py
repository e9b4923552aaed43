from mortcause.models.creditrisk.fitting import creditrisk
from mortcause.models.creditrisk.result import CreditRiskFit

__all__ = ["CreditRiskFit", "creditrisk"]
