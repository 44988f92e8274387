"""Measurements too long or too dependent on the machine for the tests. Run each with `python -m benchmarks.NAME`."""
