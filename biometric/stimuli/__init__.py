"""The sounds of a visit: the vowels, the pulse code and sequences."""
