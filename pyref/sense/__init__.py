"""Sense: from samples to the times and kinds of beats, and whether a lead can be seen."""
