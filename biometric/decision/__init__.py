"""Enrol, verify, identify and attempts, as functions of sessions and templates. There is no storage here, and no clock.

A gallery adds the lockout, the copy check, the log and transactions. The benchmark calls the same functions.
"""
