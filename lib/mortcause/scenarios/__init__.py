"""Shocks to causes of death, and their effect."""
