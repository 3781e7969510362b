"""Vectors of format 2 still check a port of their version. One sample has a reset, the other markers.

Neither is ever written again.
"""

import sys
from pathlib import Path

import pytest

from ischemon.cli.main import main

FOLDER = Path(__file__).parent / "format2"
# Stands in for a port of that version, with one word of the chain too high: so many from the end.
OLD_PORT = """
import array, pathlib, sys
asked = sys.stdin.buffer.read()
[stage] = [path for path in pathlib.Path(sys.argv[1]).glob("*.in") if path.read_bytes() == asked]
words = array.array("i", stage.with_suffix(".out").read_bytes())
if stage.stem == "monitor" and int(sys.argv[2]):
    words[-int(sys.argv[2])] += 1
sys.stdout.buffer.write(words)
"""


@pytest.mark.parametrize("sample", ["vectors", "marked"])
@pytest.mark.parametrize("options", [[], ["--tolerance"]])
@pytest.mark.parametrize(("place", "said"), [(0, "monitor      ok"), (3, "field saturations: expected 0, got 1")])
def test_they_pass_a_right_port_and_name_what_a_wrong_one_gets_wrong(capsys, sample, options, place, said):
    port = [sys.executable, "-c", OLD_PORT, str(FOLDER / sample), str(place)]
    assert main(["check-port", str(FOLDER / sample), *options, "--", *port]) == bool(place)
    assert said in capsys.readouterr().out
