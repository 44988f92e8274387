"""From trials to error rates and their intervals."""
