"""Single ages, old ages, the life table and standardised rates."""
