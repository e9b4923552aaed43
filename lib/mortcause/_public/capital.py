from mortcause.capital.loss import LossDistribution, loss_distribution
from mortcause.capital.solvency import SolvencyCapital, solvency_capital

__all__ = ["LossDistribution", "SolvencyCapital", "loss_distribution", "solvency_capital"]
