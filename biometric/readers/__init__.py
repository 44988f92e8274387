"""From files to sessions: one module for each format."""
