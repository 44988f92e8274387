"""Who is enrolled and who claims, and the scores and decisions that result."""
