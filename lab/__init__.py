"""Ischemia monitoring for implanted cardiac devices."""
