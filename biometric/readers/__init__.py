"""From files to sessions and data sets."""
