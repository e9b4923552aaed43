"""One age-period-cohort engine, and the models specified on it."""
