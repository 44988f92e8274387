"""Matchers that users bring: a function, a scikit-learn estimator, or a subclass of the public `Matcher`."""
