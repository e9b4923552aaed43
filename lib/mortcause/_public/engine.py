from mortcause.models.bootstrap import Bootstrap
from mortcause.models.specification import Factor, Model

__all__ = ["Bootstrap", "Factor", "Model"]
