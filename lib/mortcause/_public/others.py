from mortcause.models.multinomial import Multinomial, multinomial

__all__ = ["Multinomial", "multinomial"]
