"""Decide: from each beat's values to series, and from those to episodes."""
