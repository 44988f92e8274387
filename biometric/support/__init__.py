"""Small modules that every layer uses: errors, limits, progress and workers."""
