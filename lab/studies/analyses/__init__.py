"""From measured recordings to each paper's tables. A module's `tables(cohort)` gives them by file name."""
