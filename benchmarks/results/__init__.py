"""Writes the tables of docs/results.md from the real data sets in ../shared/data."""
