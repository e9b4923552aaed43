"""The two types that every method shares, and the errors."""
