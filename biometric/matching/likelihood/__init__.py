"""The default matcher for responses: a heavy-tailed two-covariance (PLDA) model. docs/derivation.md derives it."""
