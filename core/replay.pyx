"""Drives a monitor's decision with series of one value a second, in place of samples. It reaches no device."""
from libc.stdint cimport int32_t, uint32_t

from .arithmetic cimport min32
from .arrays cimport address
from .decide.alarms cimport (
    Alarms, alarms_close_cut_short, alarms_close_second, alarms_decide, alarms_take_beat, alarms_watch,
)
from .decide.shifts cimport N_QRS_MEASURES
from .events cimport Collector, collect
from .interface cimport ABSENT, N_FEATURES, STATUS_LEAD_OFF, STATUS_MONITORING, SecondEvent
from .state cimport State

import numpy as np

from .arrays import integers
from .monitor import Monitor


def feed(monitor, values, rr=None, qrs=None, paced=None, seen=None, int32_t first_s=0):
    """The `Events` of `values`, which are seconds by leads by features, and begin after `first_s`.

    For each second, `rr` may give the mean RR in ticks and `paced` a flag; `qrs` each lead's two QRS measures, and
    `seen` whether each lead could be seen. The values pass no Hampel filter, and a change across a gap is no jitter.
    """
    if not isinstance(monitor, Monitor):
        raise TypeError("need a Monitor of the core")
    cdef Alarms *alarms = &(<State *><size_t>monitor.address).alarms
    cdef int32_t n_leads = alarms.config.n_leads
    values = integers(values, "values", np.int16, ndim=3).astype(np.int32)
    if values.shape[1:] != (n_leads, N_FEATURES):
        raise ValueError(f"need values of shape (seconds, {n_leads}, {N_FEATURES})")

    def by_second(given, name, default, most, *shape):
        whole = np.broadcast_to(default if given is None else given, (len(values), *shape))
        return integers(whole.astype(int) if whole.dtype == bool else whole, name, np.int32, 1 + len(shape), most)

    rr, paced = by_second(rr, "rr", 200, 750), by_second(paced, "paced", 0, 1)
    qrs, seen = by_second(qrs, "qrs", 0, 32767, n_leads, N_QRS_MEASURES), by_second(seen, "seen", 1, 1, n_leads)
    if rr.min(initial=1) < 1 or paced.min(initial=0) < 0 or qrs[..., 0].min(initial=0) < 0:
        raise ValueError("rr must be positive, and paced and the QRS amplitude must not be negative")
    cdef const int32_t *value = <const int32_t *>address(values)
    cdef const int32_t *measures = <const int32_t *>address(qrs)
    cdef const int32_t *rr_ticks = <const int32_t *>address(rr)
    cdef const int32_t *is_paced = <const int32_t *>address(paced)
    cdef const int32_t *is_seen = <const int32_t *>address(seen)
    cdef int32_t i, n, n_seconds = len(values)
    cdef SecondEvent second
    cdef Collector events = Collector()
    with nogil:
        alarms_close_cut_short(alarms, <uint32_t>first_s * alarms.config.fs_hz, collect, &events.store)
        second.rate_bpm_q4 = ABSENT
        second.attentive = 1
        for n in range(n_seconds):
            second.sample = <uint32_t>(first_s + n + 1) * alarms.config.fs_hz
            for i in range(n_leads):
                alarms.series[i].n_recent = min32(alarms.series[i].n_recent, 3) * is_seen[0]
                if is_seen[0]:
                    alarms_take_beat(alarms, i, value, measures, is_paced[n])
                second.lead = i
                second.status = STATUS_MONITORING if is_seen[0] else STATUS_LEAD_OFF
                alarms_close_second(alarms, &second)
                alarms_watch(alarms, alarms.lead_configs[i].baseline.qrs_uv, &second, collect, &events.store)
                value += N_FEATURES
                measures += N_QRS_MEASURES
                is_seen += 1
            alarms_decide(alarms, 16 * rr_ticks[n], second.sample, collect, &events.store)
    return events.take()


def run(config, leads, values, rr=None, qrs=None, paced=None, seen=None):
    """The same on a new monitor."""
    return feed(Monitor(config, leads), values, rr, qrs, paced, seen)
