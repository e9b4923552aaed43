"""The study file, the notebook runner, the exhibits and the document."""
