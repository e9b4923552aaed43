"""The loss distribution of a portfolio, and solvency capital."""
