"""The Python API for research. The commands call the same functions."""
