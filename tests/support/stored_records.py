"""The monitors whose records are kept in tests/compatibility/, and the signal that they saw."""

import numpy as np
from support import hearts
from support.kernels import records

FS, SAVED_S = 250, 200
KINDS = {
    "full": {},
    "lean": {"economy": 1, "st_only": 1},
    "no_st": {"lead": {"st_valid": [1, 0]}},
    "published": {"rule": 2, "scale_free": 1},
}


def config(kind):
    return records(baseline_s=60, **KINDS[kind])


def frames():
    """ST is raised by 300 uV from about 100 to 400 s."""
    beats_s = hearts.steady(70, 500)
    st_mv = 0.05 + np.interp(beats_s, [100, 130, 380, 400], [0, 0.3, 0.3, 0])
    return np.rint(1000 * hearts.draw(beats_s, 500, FS, st=st_mv, noise=0.01)).astype(np.int16)
