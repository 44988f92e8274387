"""The values that everything passes around: sessions, protocols and faults."""
