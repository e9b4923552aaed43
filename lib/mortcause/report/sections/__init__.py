"""The sections of the study file. A key's docstring is its entry in the manual."""
