"""What a cohort is too small to say."""

import math

from .tables import Row

LEAST_SUBJECTS = 6  # with fewer, a two-sided Wilcoxon test cannot reach 0.05, and other tests rest on their model alone


def supported(n_subjects: int, statistics: Row) -> dict[str, float]:
    """Tests and intervals over subjects, or NaN for each where those are too few."""
    return {name: value if n_subjects >= LEAST_SUBJECTS else math.nan for name, value in statistics.items()}
