"""Comparing results with WFDB annotations: beats, wave boundaries and episodes."""
