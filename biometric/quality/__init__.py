"""Quality measures, and the gate that refuses poor sessions."""
