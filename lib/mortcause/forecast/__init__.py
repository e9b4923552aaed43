"""Calibration windows and the projection that the report uses."""
