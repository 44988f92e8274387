"""Benchmark protocols, metrics and reports."""
