"""Records and caches: the only code that calls the encrypted store."""
