"""Measure: from a beat's samples to its marks and values."""
