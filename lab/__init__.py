"""Ischemia monitoring for implanted cardiac devices."""

__version__ = "0.1.0"
