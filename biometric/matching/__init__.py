"""Matchers, and the calibration that turns their scores into decisions."""
