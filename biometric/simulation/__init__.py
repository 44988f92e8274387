"""Simulated listeners. They prove the plumbing, never accuracy."""
