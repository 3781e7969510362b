"""Samples as they arrive: the streaming monitor, its sources, and playing a recording back."""
