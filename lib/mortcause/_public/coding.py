from mortcause.models.coding import CodingChanges, coding_changes

__all__ = ["CodingChanges", "coding_changes"]
