from mortcause.capital.loss import LossDistribution, loss_distribution

__all__ = ["LossDistribution", "loss_distribution"]
