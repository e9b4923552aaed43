"""Readers, cause groupings and the simulated population."""
