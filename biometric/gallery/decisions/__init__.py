"""Enrol, verify and identify, with the replay check and the lockout."""
