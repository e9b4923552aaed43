"""Single ages, old ages, the life table, graduation, and what is read off the table."""
