"""The papers' analyses on recordings: `hfqrs` for one, and `study` for the cohort of a `manifest`."""
