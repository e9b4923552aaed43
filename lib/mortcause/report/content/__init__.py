"""The tables, figures and computed sentences of each chapter. Every sentence must hold for any data."""
