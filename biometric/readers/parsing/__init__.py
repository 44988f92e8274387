"""What the formats share: bytes, text, captions, units, time stamps and MNE's objects."""
