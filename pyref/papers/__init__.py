"""The papers' analyses that no device would run, in floating point. docs/reference/references.md cites them."""
