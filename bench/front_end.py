"""What a low rate and a high-pass cost, against the twin on a finer recording: python bench/front_end.py DATA"""

import argparse
from pathlib import Path

import numpy as np

from ischemon.analysis.excerpt import Request
from ischemon.analysis.prepare import Prepared, prepare
from ischemon.analysis.run import run
from ischemon.recording import Recording
from ischemon.simulator import Scenario, simulate
from ischemon.verification.frontend import FrontEnd, loss

DEVICES = ((256, 0), (200, 0), (128, 0), (256, 0.5), (256, 1), (128, 1))
MEASURES = {"st60_uv": "ST, µV", "qr_uv": "QR, µV", "slope_up_uv_ms": "Up slope, µV/ms", "angle_up_deg": "φU, °"}


def simulated(seed: int) -> Prepared:
    made = simulate(Scenario(seed=seed, fs=1000, duration_s=120, channels="intracardiac", occlusions_s=((30, 120),)))
    recording = Recording(made.signals_mv, 1000, made.scenario.leads)
    return prepare(recording, request=Request(triangle=True))


def print_table(title: str, recordings: list[Prepared]) -> None:
    """Each figure is the median, over the recordings, of the median absolute error."""
    references = [run(prepared, "float") for prepared in recordings]
    sizes = [np.median([each.beats[name].abs().median() for each in references]) for name in MEASURES]
    print(f"\n{title}\n| Hz | Corner | Beats, % | Boundaries, % | {' | '.join(MEASURES.values())} |")
    print(f"| The values themselves | | | | {' | '.join(f'{size:.3g}' for size in sizes)} |")
    for rate_hz, corner_hz in DEVICES:
        device = FrontEnd(14, 32, rate_hz, corner_hz)
        found = [loss(*pair).agreement for pair in zip(recordings, [device] * len(recordings), references, strict=True)]
        shares = [
            100 * sum(each.shares[name].same for each in found) / sum(each.shares[name].total for each in found)
            for name in ("beats", "boundaries")
        ]
        errors = [np.median([each.measures[name].median for each in found]) for name in MEASURES]
        print(f"| {rate_hz} | {corner_hz} | {' | '.join(f'{figure:.3g}' for figure in (*shares, *errors))} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the folder ptbdb")
    headers = sorted((parser.parse_args().data / "ptbdb").glob("*.hea"))
    print_table("Real: PTB, V2 to V4", [prepare(path, request=Request(leads="v2,v3,v4")) for path in headers])
    print_table("Simulated: the RV-CS triangle in an occlusion", [simulated(seed) for seed in range(5)])


if __name__ == "__main__":
    main()
