"""The extended CreditRisk+ model of Hirz, Schmock and Shevchenko: one model for all sexes, ages and causes."""
