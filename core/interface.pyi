import numpy as np

CONFIG_DTYPE: np.dtype[np.void]
LEAD_CONFIG_DTYPE: np.dtype[np.void]
EVENT_DTYPES: tuple[np.dtype[np.void], ...]
MARKER_DTYPE: np.dtype[np.void]
INVALID_SAMPLE: int
ABSENT_VALUE: int
LEAD_LIMIT: int
NATIVE_RATES_HZ: tuple[int, ...]
RAISED_RATES_HZ: dict[int, int]
FEATURES: tuple[str, ...]
FEATURE_STEPS: tuple[float, ...]
RULES: tuple[str, ...]
DETECTORS: tuple[str, ...]
BEAT_KINDS: tuple[str, ...]
MARKER_KINDS: tuple[str, ...]
STATUSES: tuple[str, ...]
SENSITIVITIES: tuple[str, ...]
STATES: tuple[str, ...]
MOVES: tuple[str, ...]
EVIDENCE: tuple[str, ...]
ENDINGS: tuple[str, ...]
CAUSES: tuple[str, ...]
EVENT_KINDS: tuple[str, ...]
