"""Looking after a gallery: keys, tokens, the audit log, repair, erasure and settings."""
