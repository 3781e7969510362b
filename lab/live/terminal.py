"""A session for a person at a terminal: a line for each event, above a status line that is drawn again and again."""

import shutil
import unicodedata

from ..analysis.tables import Row
from ..output import printable
from .board import Board, clock
from .outlet import Outlet
from .receiver import wall_s
from .session import Progress

REDRAW_S = 0.25
BELL = "\a"
_PREFIXES = {"note": "Noted: ", "note_removed": "Note removed: "}


class StatusLine:
    """It uses only the carriage return, which every console obeys. What is not a terminal gets only the events."""

    def __init__(self, board: Board, outlet: Outlet) -> None:
        self._board, self._outlet = board, outlet
        self._n_entries, self._drawn_at_s, self._n_cells = 0, 0.0, 0

    def take(self, progress: Progress) -> None:
        if not progress.records and wall_s() < self._drawn_at_s + REDRAW_S:
            return
        state = self._board.state(self._n_entries)
        self._n_entries, self._drawn_at_s = state["n_entries"], wall_s()
        for entry in state["entries"]:
            if entry["event"] not in ("warning", "gap"):  # those go to standard error
                bell = BELL * (entry["event"] in ("alarm", "lead_lost") and self._outlet.is_terminal)
                text = _PREFIXES.get(entry["event"], "") + printable(entry["text"])
                self.print_above(f"{bell}{clock(entry['time_s']):>7}  {text}\n")
        if self._board.has_ended:
            self.print_above(f"{state['headline']['title']}. {state['headline']['detail']}\n")
        elif self._outlet.is_terminal and not self._outlet.is_behind:
            self._draw(printable(status_text(state, self._board.description()["leads"])))

    def print_above(self, text: str) -> None:
        self.close()
        self._outlet.write(text)

    def close(self) -> None:
        if self._n_cells:
            self._draw("")
            self._outlet.write("\r")

    def _draw(self, text: str) -> None:
        room = shutil.get_terminal_size().columns - 1  # a line that wraps could not be drawn over
        while (n_cells := sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)) > room:
            text = text[:-1]
        self._outlet.write("\r" + text + " " * (min(self._n_cells, room) - n_cells))
        self._n_cells = n_cells


def status_text(state: Row, leads: list[Row]) -> str:
    parts = [f"ISCHEMIA ALARM since {clock(alarm['time_s'])} in {alarm['lead']}" for alarm in state["alarms"][:1]]
    if not (parts and state["headline"]["tone"] == "good"):
        parts.append(state["headline"]["title"])
    if state["rate_bpm"] is not None:
        parts.append(f"{state['rate_bpm']:.0f} bpm")
    changes_uv = {lead["name"]: now["st_change_uv"] for lead, now in zip(leads, state["leads"], strict=False)}
    if changes_uv := {name: uv for name, uv in changes_uv.items() if uv is not None}:
        name = max(changes_uv, key=lambda name: abs(changes_uv[name]))
        parts.append(f"ST {changes_uv[name]:+.0f} uV in {name}")
    return f"{clock(state['time_s']):>7}  {' | '.join(parts)}"
