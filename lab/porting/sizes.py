"""The sizes that the exported config states, all taken from the core's own layout."""

import numpy as np
from numpy.typing import NDArray

from ..core.interface import LEAD_LIMIT
from ..targets.builds import WHOLE, Build
from ..targets.host import state_bytes

_RATES_HZ = np.array([256, 512, 1024])  # each stands for the decimal rate below it too
_WINDOWS_S = np.arange(10, 129, 2)
_LEADS = np.arange(1, LEAD_LIMIT + 1)


def size_macros(config: NDArray[np.void], build: Build) -> list[str]:
    base, for_lead, for_window = _enclosing_plane(config)
    by_rate = "(fs_hz) < 500 ? {}L : (fs_hz) < 1000 ? {}L : {}L".format(*for_lead)
    return [
        *_for_this_config(config, build),
        "/* Enough for a config that differs from this one in these three fields. */",
        "#define ISCHEMON_STATE_BYTES_FOR(n_leads, fs_hz, glrt_window_s) \\",
        f"    ({base}L + (n_leads) * (({by_rate}) + {for_window}L * (glrt_window_s)))",
    ]


def _for_this_config(config: NDArray[np.void], build: Build) -> list[str]:
    if build == WHOLE:  # firmware may count on its slack for other configs
        return [
            "/* Enough for this config on any processor. ischemon_monitor_bytes() gives the exact figure for yours. */",
            f"#define ISCHEMON_STATE_BYTES {state_bytes(config.reshape(1))[0]}",
        ]
    return [
        "/* What this config needs, by the size of a pointer. ischemon_monitor_init_checked() makes sure of it. */",
        "#if UINTPTR_MAX > 0xFFFFFFFFU",
        f"#define ISCHEMON_STATE_BYTES {build.state_bytes(config, 8)}",
        "#else",
        f"#define ISCHEMON_STATE_BYTES {build.state_bytes(config, 4)}",
        "#endif",
    ]


def _enclosing_plane(config: NDArray[np.void]) -> tuple[int, list[int], int]:
    """Bytes for a monitor, for each lead at each rate, and for each lead and second of the window.

    The slopes are the layout's own, and the first is the least that then covers every config.
    """
    configs = np.broadcast_to(config.reshape(()), (len(_RATES_HZ), len(_LEADS), len(_WINDOWS_S))).copy()
    configs["fs_hz"], configs["n_leads"], configs["glrt_window_s"] = np.ix_(_RATES_HZ, _LEADS, _WINDOWS_S)
    configs["glrt_transition_s"] = 2
    configs["undo_highpass"] |= configs["input_hz"] > 0  # takes the same room, and goes with any rate
    configs["input_hz"] = 0
    sizes = state_bytes(configs.ravel()).reshape(configs.shape)
    for_lead = (sizes[:, -1] - sizes[:, 0]) / (LEAD_LIMIT - 1)  # by rate and window
    for_window = round((for_lead[0, -1] - for_lead[0, 0]) / np.ptp(_WINDOWS_S))
    by_rate = np.ceil((for_lead - for_window * _WINDOWS_S).max(axis=1)).astype(int)
    base = (sizes - _LEADS[:, None] * (by_rate[:, None, None] + for_window * _WINDOWS_S)).max()
    return int(base), by_rate.tolist(), for_window
