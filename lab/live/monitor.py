"""`ischemon.Monitor`, the streaming form of `ischemon.analyze`."""

import copy
import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..algorithm.folder import Definition
from ..analysis.excerpt import Input, Request
from ..analysis.findings import News
from ..analysis.tables import alarm_columns, data_frame, shift_columns
from ..errors import InputError
from ..output import printable
from ..readers.markers import Given, markers_of
from ..recording import Recording, as_samples
from ..settings.model import Settings, combined
from .chain import LiveChain, live_channel

if TYPE_CHECKING:
    import pandas as pd


class Update:
    """The rows that one call completed, with the columns of a `Result`.

    An episode comes twice: when it opens, with an empty `end_s`, and when it closes.
    """

    def __init__(self, news: News) -> None:
        self._news = news

    @cached_property
    def beats(self) -> "pd.DataFrame":
        return data_frame([self._news.beats])

    @cached_property
    def series(self) -> "pd.DataFrame":
        return data_frame([self._news.series])

    @cached_property
    def alarms(self) -> "pd.DataFrame":
        return data_frame([alarm_columns(self._news.alarms)])

    @cached_property
    def shifts(self) -> "pd.DataFrame":
        return data_frame([shift_columns(self._news.shifts)])

    @cached_property
    def onsets(self) -> "pd.DataFrame":
        """Where ST began to leave its baseline, so that an alarm may follow."""
        types = {"time_s": float, "lead": object, "st_displacement_uv": float}
        return data_frame([{key: np.array([row[key] for row in self._news.onsets], types[key]) for key in types}])


class Monitor:
    """Runs the integer core on samples as they arrive. How they are cut into blocks changes nothing.

    `step_uv` is the core's LSB: the ADC's own, if it has one, and otherwise 1 uV.
    `prime` holds back the first 10 s to learn from them first, as `analyze` does. With `markers`, beats are those
    that `push` is told of, and our detector does not run. Other keywords are as for `analyze`.
    """

    def __init__(
        self,
        fs: float,
        leads: Iterable[str],
        settings: Settings | None = None,
        *,
        preset: str | None = None,
        step_uv: float | None = None,
        highpass_hz: float | None = None,
        control: Input | None = None,
        prime: bool = False,
        markers: bool = False,
        algorithm: str | os.PathLike[str] | None = None,
        **changes: Any,
    ) -> None:
        names = [leads] if isinstance(leads, str) else list(leads)
        checked = Recording(np.zeros((1, max(len(names), 1))), fs, names)
        channels = [live_channel(name, checked.fs, highpass_hz=highpass_hz) for name in checked.leads]
        request = Request(
            leads=checked.leads, control=control, algorithm=None if algorithm is None else Definition(algorithm)
        )
        self._chain = LiveChain(
            "Monitor", channels, combined(settings, preset, changes), request, step_uv, prime, markers
        )
        self._n_leads, self._status, self._flushed = len(channels), "learning", False

    @property
    def status(self) -> str:
        """In the latest second: "monitoring", "learning", or why the monitor could not look."""
        return self._status

    @property
    def summary(self) -> dict[str, Any]:
        """So far: `counts`, `monitored`, `monitoring`, `episodes`, `shifts` and `warnings`, as in summary.json."""
        return copy.deepcopy(self._chain.verdict())

    def push(self, signals_mv: ArrayLike, markers: Given | None = None) -> Update:
        """Take samples by leads in mV, with NaN for an invalid one. One lead, or one frame, may be a flat array.

        `markers` are pairs of `time_s`, from the first sample, and `kind`. Each comes with its sample or before it.
        """
        self._check_open()
        block_mv = as_samples(signals_mv)
        if block_mv.ndim < 2 and (self._n_leads == 1 or block_mv.size in (0, self._n_leads)):
            block_mv = block_mv.reshape(-1, self._n_leads)
        if block_mv.ndim != 2 or block_mv.shape[1] != self._n_leads:
            raise InputError(f"signals_mv must be samples by {self._n_leads} leads; its shape is {block_mv.shape}")
        if markers is not None:
            self._chain.mark(markers_of(markers))
        return self._update(self._chain.push(block_mv).news)

    def flush(self) -> Update:
        """End the signal, and get its last beats."""
        self._check_open()
        self._flushed = True
        return self._update(self._chain.flush().news)

    def save(self) -> bytes:
        """What has been learnt, and the open episodes. A new `Monitor` of the same leads can `restore` it."""
        return self._chain.save()

    def restore(self, saved: bytes) -> None:
        """Go on from `saved`, before the first `push`. Times count from 0 again.

        An episode that was open is in `summary` from time 0, and comes in an `Update` only when it closes.
        """
        self._chain.restore("the state", saved)

    def set_thresholds(self, /, **changes: Any) -> None:
        """Change thresholds, by their names in `Settings`, from the next `push`. Baselines and open episodes stay."""
        self._check_open()
        self._chain.set_thresholds(changes)

    def relearn(self) -> None:
        """Drop every baseline, a control's too, and learn anew. The next `push` closes an open episode."""
        self._check_open()
        self._chain.relearn()

    def __repr__(self) -> str:
        chain, episodes = self._chain, self._chain.findings.episodes
        leads = printable(", ".join(chain.lead_set.names))
        alarms = f"{len(episodes)} alarm{'s' * (len(episodes) != 1)}, {len(chain.open_episodes())} open"
        status = "flushed" if self._flushed else self._status.replace("_", " ")
        return f"<Monitor of {leads} at {chain.lead_set.fs:g} Hz: {status} after {chain.time_s:g} s; {alarms}>"

    def _check_open(self) -> None:
        if self._flushed:
            raise InputError("this Monitor has been flushed; a new signal needs a new one")

    def _update(self, news: News) -> Update:
        if news.states:
            self._status = news.states[-1]
        return Update(news)
