"""A result in sentences and tables that need no key."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..analysis.coverage import other_states
from ..core.interface import DETECTORS
from ..settings.model import TIME_SCALES
from .page import Moment, Tone

Summary = Mapping[str, Any]

MOSTLY_SEEN = 0.9  # below this part of the time after learning, "no alarm" is shown as a warning
_FEATURES = {
    "st60": ("ST level", " µV"),
    "angle_up": ("upstroke angle", "°"),
    "angle_down": ("downstroke angle", "°"),
    "ischemic_index": ("ischemic index", ""),
}
_ENDINGS = {
    "recovered": "back at the baseline",
    "persistent": "stayed at a new level",
    "superseded": "moved on to a new episode",
    "restarted": "the monitor was restarted",
}
_GAP_CAUSES = {
    "stall": "No samples came",
    "slip": "The frames slipped",
    "dropped": "Packets were lost",
    "restart": "The sender began again",
}
_CAUSES = {"posture": "posture or lead position", "gain": "a change of gain", "conduction": "a change of conduction"}


def words(name: str) -> str:
    """A status or cause as it is written in a sentence."""
    return name.replace("_", " ")


def ending(episode: Summary) -> str:
    """How it closed. Nothing if it is open, or if the result is older than endings."""
    return _ENDINGS.get(episode.get("ending") or "", "")


def rate_remark(episode: Summary) -> str:
    return " It came with a rise of heart rate." * bool(episode.get("rate_related"))


def shift_cause(shift: Summary) -> str:
    return _CAUSES.get(shift["cause"], words(shift["cause"]))


def moment(time_s: float) -> str:
    """As the live view and the time axes give it, and in seconds, as the CSV files do."""
    minutes, seconds = divmod(int(time_s), 60)
    large = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{large}:{seconds:02} ({int(time_s):,} s)"


def link(time_s: float, lead: str = "") -> Moment:
    return Moment(moment(time_s), time_s, lead)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    large, small = ((minutes // 60, "h"), (minutes % 60, "min")) if minutes >= 60 else ((minutes, "min"), (rest, "s"))
    return " ".join(f"{count} {unit}" for count, unit in (large, small) if count)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def gaps(summary: Summary) -> list[Summary]:
    """Where a stream lost signal, or may have. Samples that only came late are among `delays`."""
    return [gap for gap in summary["monitoring"].get("gaps", ()) if gap["lost_s"] != 0]


def delays(summary: Summary) -> list[Summary]:
    """The stalls of a stream whose samples all came, but late. No alarm could be raised meanwhile."""
    return [gap for gap in summary["monitoring"].get("gaps", ()) if gap["lost_s"] == 0 and gap["stalled_s"]]


def lateness(episode: Summary) -> str:
    late_s = episode.get("late_s")
    return f" It was given {duration(late_s)} late, as its samples were held up." if late_s else ""


def lost_leads(summary: Summary) -> list[Summary]:
    """Each time that a lead could not alarm while another went on."""
    return list(summary["monitoring"].get("lost_leads", ()))


def _lost_s(summary: Summary) -> dict[str, float]:
    """By lead, longest first."""
    lost_s: dict[str, float] = {}
    for span in lost_leads(summary):
        lost_s[span["lead"]] = lost_s.get(span["lead"], 0) + span["end_s"] - span["start_s"]
    return dict(sorted(lost_s.items(), key=lambda item: -item[1]))


def gap_label(gap: Summary) -> str:
    return f"gap of {duration(gap['lost_s'] or gap['stalled_s'])}" if gap["lost_s"] or gap["stalled_s"] else "gap"


def _feature(episode: Summary) -> tuple[str, str]:
    """Its name and unit. A watched value has its unit in its name."""
    return _FEATURES[episode["feature"]] if episode["detector"] in DETECTORS else (f"value {episode['feature']}", "")


def evidence(episode: Summary) -> str:
    name, unit = _feature(episode)
    if None in (episode["statistic"], episode["threshold"]):
        return f"the algorithm's rule on the {name}"
    statistic, threshold = (
        f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        for value in (episode["statistic"], episode["threshold"])
    )
    if episode["evidence"] == "rule":
        return f"the algorithm's rule on the {name} (statistic {statistic}, threshold {threshold})"
    if episode["evidence"] == "step":
        return f"a step in the {name} (GLRT statistic {statistic}, threshold {threshold})"
    return f"the {name} lying {statistic}{unit} from its baseline (threshold {threshold}{unit})"


def time_scale(summary: Summary) -> int:
    return TIME_SCALES[summary["settings"].get("species", "human")]


def choices(settings: Summary) -> list[str]:
    """The settings that change most what a page means."""
    species = [settings["species"]] if settings.get("species", "human") != "human" else []
    economy = ["economy mode"] * bool(settings.get("economy"))
    has_levels = settings["rule"] == "combined" and "sensitivity" in settings
    level = f", sensitivity set to {settings['sensitivity']}" if has_levels else ""
    return [*species, f"{settings['preset']} preset", f"{settings['rule']} rule{level}", *economy]


def subtitle(summary: Summary) -> str:
    source, settings = summary["input"], summary["settings"]
    length = duration(summary["monitoring"]["duration_s"])
    parts = [
        f"{length} from {moment(source['start_s'])}" if source["start_s"] else length,
        f"{counted(len(summary['leads']), 'lead')} at {source['fs']:g} Hz",
        *choices(settings),
        *["the device's markers"] * bool(source.get("markers")),
        "integer core" if summary["engine"] == "fixed" else "float twin",
    ]
    return " · ".join(parts)


def verdict(summary: Summary) -> tuple[str, str, Tone]:
    """Headline, detail and tone."""
    monitoring, episodes = summary["monitoring"], summary["episodes"]
    if not summary["monitored"]:
        return "Not monitored", f"This run says nothing about ischemia: {monitoring['reason']}.", "warning"
    rest = other_states(monitoring["seconds_by_status"])
    unseen = f" The rest of the time: {rest}." if rest else ""
    if lost := gaps(summary):
        length = duration(sum(gap["lost_s"] or gap["stalled_s"] for gap in lost))
        unseen = f" The signal has {counted(len(lost), 'gap')}, of {length}{' in all' * (len(lost) > 1)}.{unseen}"
    if late := delays(summary):
        unseen = f" For {duration(sum(gap['stalled_s'] for gap in late))}, samples were held up.{unseen}"
    if by_lead_s := _lost_s(summary):
        named = ", ".join(f"{lead} for {duration(lost_s)}" for lead, lost_s in list(by_lead_s.items())[:3])
        unseen += f" Lost while other leads went on: {named}{', and more' * (len(by_lead_s) > 3)}."
    if not episodes:
        if summary["input"].get("truncated"):
            return "No alarm, but the recording is cut short", f"Nothing is known of its end.{unseen}", "warning"
        if lost:
            return "No alarm, but signal was lost", f"Ischemia in a gap would have been missed.{unseen}", "warning"
        suspended_s = sum(span["end_s"] - span["start_s"] for span in monitoring["suspended"])
        if monitoring["monitored_s"] < MOSTLY_SEEN * (monitoring["monitored_s"] + suspended_s):
            detail = f"The monitor could not see for {duration(suspended_s)}, and would have missed ischemia then."
            return "No alarm, but monitoring had gaps", detail + unseen, "warning"
        if max(by_lead_s.values(), default=0) > (1 - MOSTLY_SEEN) * monitoring["monitored_s"]:
            return "No alarm, but a lead was lost", f"Ischemia in it alone would have been missed.{unseen}", "warning"
        if monitoring["seconds_by_status"].get("low_sensitivity", 0) > (1 - MOSTLY_SEEN) * monitoring["monitored_s"]:
            return (
                "No alarm, but thresholds were raised",
                f"A small ST shift could have been missed.{unseen}",
                "warning",
            )
        if late:
            return "No alarm, but samples came late", f"An alarm would have been late too.{unseen}", "warning"
        return "No ischemia alarm", f"None in the {duration(monitoring['monitored_s'])} monitored.{unseen}", "good"
    first = episodes[0]
    end = "was still open at the end" if first["end_s"] is None else f"closed at {moment(first['end_s'])}"
    end += f": {ending(first)}" if ending(first) else ""
    remarks = rate_remark(first) + lateness(first) + unseen
    detail = f"raised in {first['lead']} on {evidence(first)}. The episode {end}.{remarks}"
    if len(episodes) == 1:
        return f"Ischemia alarm at {moment(first['time_s'])}", f"It was {detail}", "bad"
    return f"{len(episodes):,} ischemia alarms, from {moment(first['time_s'])}", f"The first was {detail}", "bad"


def facts(summary: Summary, paced_s: float = 0) -> dict[str, str]:
    monitoring, counts = summary["monitoring"], summary["counts"]
    shown = {}
    if leads := list(dict.fromkeys(episode["lead"] for episode in summary["episodes"])):
        shown["Alarm in"] = ", ".join(leads[:3]) + (f" and {len(leads) - 3} more" if len(leads) > 3 else "")
    share = int(100 * monitoring["monitored_s"] / monitoring["duration_s"]) if monitoring["monitored_s"] else 0
    shown["Monitor could see"] = f"{duration(monitoring['monitored_s'])} ({share} %)"
    shown["Beats"] = f"{counts['beats']:,}"
    if counts["beats"]:
        shown["Normal beats"] = f"{100 * counts['normal_beats'] / counts['beats']:.1f} %"
    if paced_s:
        shown["Paced"] = duration(paced_s)
    if shifts := summary.get("shifts"):
        shown["Other ST shifts"] = f"{len({shift['time_s'] for shift in shifts}):,}"
    return shown


def episode_table(summary: Summary, peaks: Mapping[int, tuple[float, float, str]]) -> pd.DataFrame:
    """`peaks` are the time, size and lead of the largest displacement, by the episode's place."""

    def peak(place: int, episode: Summary) -> Moment | str:
        if place not in peaks:
            return ""
        (time_s, size, lead), unit = peaks[place], _feature(episode)[1]
        text = f"{size:+,.0f}" if abs(size) >= 100 else f"{size:+.3g}"
        where = f" in {lead}" * (lead != episode["lead"])
        return Moment(f"{text}{unit}{where} at {moment(time_s)}", time_s - 1, lead)  # of the second that ends there

    any_ending = any(map(ending, summary["episodes"]))
    any_detector = any(episode["detector"] != "all" for episode in summary["episodes"])
    return pd.DataFrame(
        {
            "Alarm": number,
            "Raised": link(episode["time_s"], episode["lead"]),
            "Peak": peak(number - 1, episode),
            "Lasted": "to the end" if episode["end_s"] is None else duration(episode["end_s"] - episode["time_s"]),
            **({"Ending": ending(episode)} if any_ending else {}),
            "Lead": episode["lead"],
            **({"Detector": episode["detector"]} if any_detector else {}),
            "Evidence": evidence(episode) + ", with a rise of heart rate" * bool(episode.get("rate_related")),
        }
        for number, episode in enumerate(summary["episodes"], 1)
    )


def event_table(summary: Summary) -> pd.DataFrame:
    """Notes, gaps, excluded spans, lost leads, and the ST shifts that were not taken for ischemia, in time order."""
    events = [(note["time_s"], "Note", note["text"]) for note in summary.get("notes", ())]
    events += [(gap["time_s"], "Gap", _gap_text(gap)) for gap in gaps(summary)]
    events += [(gap["time_s"], "Delay", f"Samples came {duration(gap['stalled_s'])} late") for gap in delays(summary)]
    for span in summary["monitoring"].get("excluded", ()):
        note = f": {span['note']}" * bool(span["note"])
        events.append((span["start_s"], "Excluded", f"Left out until {moment(span['end_s'])}{note}"))
    for span in lost_leads(summary):
        text = f"{span['lead']} could not alarm until {moment(span['end_s'])}: {words(span['reason'])}"
        events.append((span["start_s"], "Lead lost", text))
    for time_s, group in itertools.groupby(summary.get("shifts", ()), lambda shift: shift["time_s"]):
        shifts = list(group)
        steps = ", ".join(f"{shift['st_step_uv']:+,.0f} µV in {shift['lead']}" for shift in shifts)
        events.append((time_s, "ST shift", f"{steps}; taken for {shift_cause(shifts[0])}, not ischemia"))
    return pd.DataFrame({"Time": link(time_s), "Event": kind, "What": what} for time_s, kind, what in sorted(events))


def _gap_text(gap: Summary) -> str:
    cause = _GAP_CAUSES.get(gap["cause"], gap["cause"])
    if gap["lost_s"] is not None:
        return f"{cause}; {duration(gap['lost_s'])} of signal are lost"
    waited = f" for {duration(gap['stalled_s'])}" * bool(gap["stalled_s"])
    return f"{cause}{waited}. The time axis leaves this out, so any later times may be early"


def lead_table(summary: Summary) -> pd.DataFrame:
    baseline_columns = {
        "QRS (µV)": "qrs_uv",
        "ST (µV)": "st60_uv",
        "σ of ST (µV)": "st60_sigma_uv",
        "φU (°)": "angle_up_deg",
        "φD (°)": "angle_down_deg",
        "Index": "ischemic_index",
    }
    return pd.DataFrame(
        {
            "Lead": lead["name"],
            "Detector": lead["detector"] or "none",
            "ST watched": lead["st_monitored"],
            "Monitored (s)": lead["monitored_s"],
            **{label: (lead["baseline"] or {}).get(key) for label, key in baseline_columns.items()},
        }
        for lead in summary["leads"]
    )


def span_table(spans: Iterable[Summary]) -> pd.DataFrame:
    """Of spans that were not monitored, in one lead or in any."""
    return pd.DataFrame(
        {
            **({"Lead": span["lead"]} if "lead" in span else {}),
            "From": link(span["start_s"], span.get("lead", "")),
            "For": duration(span["end_s"] - span["start_s"]),
            "Because of": words(span["reason"]),
        }
        for span in spans
    )


def settings_table(summary: Summary) -> pd.DataFrame:
    source, scale = summary["input"], time_scale(summary)
    rows = {
        "input": f"{', '.join(source['files']) or source['name']} ({source['format']})",
        "input's SHA-256": source["sha256"],
        "markers": source.get("markers") or "none",
        "control": summary["control"]["name"] if summary["control"] else "none",
        "rate of the chain": f"{summary['core_fs']} Hz" + f", for a signal slowed {scale} times" * (scale > 1),
        **summary["settings"],
    }
    return pd.DataFrame({"Name": list(rows), "Value": list(rows.values())})
