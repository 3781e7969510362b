"""Fits the alarm's constants to real ischemia, leaving patients out."""
