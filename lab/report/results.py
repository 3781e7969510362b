"""report.html: the page for one result of `analyze`."""

import os
from collections.abc import Sequence

from ..analysis.prepare import Prepared
from ..analysis.saved import SavedResult
from . import style, waveforms, wording
from .lanes import Lanes
from .page import Page
from .review import Review
from .samples import Beat, Samples, control_opening
from .trends import SHOWN_AT_FIRST, SLOPES, Spans, Trends
from .waveforms import Shown
from .wording import Summary

# These bound the page's size, whatever the recording.
MOST_LEADS = 16
MOST_ALARMS = 120
STRIP_POINT_BUDGET = 150_000
STRIP_POINTS = 5000

OPEN_ALARMS = 2  # the others are folded away
REVIEW_PANELS = 3  # leads side by side
ROWS_TO_AN_AXIS = 3  # of the trends, so that a time axis is always in sight

_MARKS = "▶ onset, ● peak and ◀ end of each wave."
_REVIEW = (
    "The median beat of any {span}, over the baseline's in light blue. Click a time in a table or a trend, or use "
    f"the slider and arrow keys. {_MARKS} The violet line is the isoelectric one, ■ its knot, and ◆ the ST point. "
    "These are the medians of the values in beats.csv; the bar at the end of the QRS spans those of the single beats."
)
_SCALE = "The angles are those of ECG paper at 25 mm/s, so they look wider on this stretched time axis."


def write_report(
    path: str | os.PathLike[str], result: SavedResult, prepared: Prepared, *, occlusions_s: Spans = ()
) -> None:
    """`occlusions_s` are those of a simulated recording: they are shaded, and the page says that it is simulated."""
    summary = result.summary
    episodes = summary["episodes"][:MOST_ALARMS]
    alarmed = list(dict.fromkeys(episode["lead"] for episode in episodes))
    leads = list(dict.fromkeys([*alarmed, *result.names]))[:MOST_LEADS]
    trends, samples = Trends(summary, leads, occlusions_s), Samples(prepared, [*alarmed, *leads], episodes)
    lanes, review = Lanes(summary, leads), Review(prepared, leads)
    for chunk in result.chunks("series"):
        trends.add_series(chunk)
        lanes.add_series(chunk)
    for chunk in result.chunks("beats"):
        trends.add_beats(chunk)
        samples.add_beats(chunk)
        review.add_beats(chunk)
    resting_samples, resting_review = samples, review
    if prepared.control:
        control, beats = control_opening(prepared.control, prepared.names)
        resting_samples, resting_review = Samples(control, [*alarmed, *leads]), Review(control, leads)
        resting_samples.add_beats(beats)
        resting_review.add_beats(beats)

    page = Page(summary["input"]["name"], wording.subtitle(summary))
    simulated = ["This recording is simulated. It shows the monitor at work, not how well it does on a real heart."]
    warnings = simulated * bool(occlusions_s) + summary["warnings"]
    page.verdict(*wording.verdict(summary), wording.facts(summary, trends.paced_s), warnings)
    overview = trends.overview()
    if summary["counts"]["beats"]:
        page.key(trends.key())
        page.figure(overview)
    page.figure(trends.on_time_axis(lanes.figure()))
    if episodes:
        page.table(wording.episode_table(summary, trends.peaks))
    if not (events := wording.event_table(summary)).empty:
        page.table(events)
    if summary["counts"]["beats"]:
        page.section("Review", _REVIEW.format(span=wording.duration(review.span_s)))
        opens_at_s = trends.peaks[0][0] - 1 if 0 in trends.peaks else prepared.start_s
        page.review(review.data(resting_review) | {"opens_at_s": opens_at_s}, overview, min(len(leads), REVIEW_PANELS))
    _add_trends(page, summary, trends, len(leads))
    if episodes:
        _add_alarms(page, summary, samples, resting_samples)
    _add_beats(page, samples, leads, prepared.start_s, trends.holds(SLOPES))
    _add_details(page, summary)
    page.write(path)


def _add_alarms(page: Page, summary: Summary, samples: Samples, of_baseline: Samples) -> None:
    episodes = summary["episodes"][:MOST_ALARMS]
    more = f" These are the first {MOST_ALARMS}; the plot command draws any other."
    page.section(
        "Alarms",
        "A typical beat of the baseline, laid over the last beat that was measured before each alarm."
        + more * (len(summary["episodes"]) > MOST_ALARMS),
    )
    baselines = {lead: of_baseline.typical_beat(lead) for lead in {episode["lead"] for episode in episodes}}
    for number, episode in enumerate(episodes, 1):
        lead, alarm_s = episode["lead"], episode["time_s"]
        pair = (
            (baselines[lead], "baseline" if of_baseline is samples else "control", style.BASELINE),
            (samples.beat_before(lead, alarm_s), "alarm", style.ALARM),
        )
        title = f"Alarm {number} at {wording.moment(alarm_s)} in {lead}: {wording.evidence(episode)}"
        with page.fold(title, is_open=number <= OPEN_ALARMS):
            _add_beat_pair(page, waveforms.aligned([_shown(beat, name, colour) for beat, name, colour in pair if beat]))
            strip = samples.strip(lead, alarm_s - samples.strip_s / 2, alarm_s + samples.strip_s / 2)
            page.figure(
                waveforms.strips({lead: strip}, min(STRIP_POINTS, STRIP_POINT_BUDGET // len(episodes)), alarm_s)
            )


def _add_trends(page: Page, summary: Summary, trends: Trends, n_shown: int) -> None:
    rows = [row for row in trends.rows if trends.holds(row)]
    if not rows:
        return
    page.section(
        "Trends",
        "Drag across a panel to zoom all of them, and double-click to go back. Click a lead's name to hide or show it. "
        "Dashed lines are baselines and, under the GLRT statistics, thresholds.",
    )
    notes = []
    if trends.stretch_s > 2:
        notes.append(f"Lines keep the least and greatest value of every {trends.stretch_s:.0f} s; series.csv has all.")
    if n_shown < len(summary["leads"]):
        notes.append(f"This page draws {n_shown} of the {len(summary['leads'])} leads; --leads chooses others.")
    if summary["settings"].get("economy"):
        notes.append("Economy mode measures only what the alarm needs, so panels and marks may be missing.")
    if summary["monitored"] and not summary["settings"]["glrt_always"]:
        notes.append("The GLRT is drawn only where it could have raised an alarm; --set glrt_always=true gives all.")
    elif summary["monitored"] and summary["settings"]["rule"] == "combined":
        notes.append("A GLRT above its threshold raises an alarm only if the series has also moved far enough.")
    page.key(trends.key())
    for first in range(0, len(rows), ROWS_TO_AN_AXIS):
        is_last = first + ROWS_TO_AN_AXIS >= len(rows)
        page.figure(trends.figure(rows[first : first + ROWS_TO_AN_AXIS], 104), " ".join(notes) * is_last)


def _add_beats(page: Page, samples: Samples, leads: Sequence[str], start_s: float, has_angles: bool) -> None:
    scale = _SCALE * has_angles
    page.section("Beats", f"The opening seconds, and a typical early beat of each lead. {_MARKS} {scale}")
    opening = {lead: samples.strip(lead, start_s, start_s + samples.strip_s) for lead in leads[:SHOWN_AT_FIRST]}
    page.figure(waveforms.strips(opening, STRIP_POINTS))
    for number, lead in enumerate(leads):
        if beat := samples.typical_beat(lead):
            with page.fold(lead, is_open=number < SHOWN_AT_FIRST):
                _add_beat_pair(page, [_shown(beat, f"{beat.row['kind']} beat", style.INK)])


def _add_beat_pair(page: Page, beats: Sequence[Shown]) -> None:
    if beats:
        with page.columns():
            page.figure(waveforms.whole_beats(beats))
            page.figure(waveforms.complexes(beats))


def _shown(beat: Beat, name: str, colour: str) -> Shown:
    return Shown(beat, f"{name}, {wording.moment(beat.row['time_s'])}", colour)


def _add_details(page: Page, summary: Summary) -> None:
    page.section("Details")
    page.table(wording.lead_table(summary), "Each lead's baseline, as it was first learnt.")
    if suspended := summary["monitoring"]["suspended"]:
        with page.fold(f"Monitoring was suspended {wording.counted(len(suspended), 'time')}"):
            page.table(wording.span_table(suspended))
    if unmonitored := summary["monitoring"].get("unmonitored"):
        with page.fold("Lead by lead, the time in which it could not have alarmed"):
            page.table(wording.span_table(unmonitored))
    with page.fold("Input and settings"):
        page.table(wording.settings_table(summary))
