"""Decoding a condition from EEG."""
