"""The papers' analyses that no device would run, in floating point. docs/studies.md maps each to its source."""
