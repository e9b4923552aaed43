from mortcause.models.coding import CodingChanges, coding_changes
from mortcause.models.haberman_villegas import haberman_villegas

__all__ = ["CodingChanges", "coding_changes", "haberman_villegas"]
