"""What a gallery adds around each decision: the lockout, the copy check, the log and what is stored."""
