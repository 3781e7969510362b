"""The three QRS angles of Romero 2016 (2.3), in degrees, from slopes in uV/ms."""

import math
from typing import NamedTuple

SURFACE_UV = 1000  # the amplitude that is 10 mm high on paper
MS_PER_CM = 400  # paper runs at 25 mm/s


class Angles(NamedTuple):
    up: float
    down: float
    r: float


def measure(up: float, down: float, chord: float, uv_per_cm: float = SURFACE_UV) -> Angles:
    """The angles of the triangle whose sides have these slopes. The R angle is its own, even when obtuse."""
    rising, falling, base = (math.degrees(math.atan(slope * MS_PER_CM / uv_per_cm)) for slope in (up, down, chord))
    return Angles(rising - base, base - falling, 180 - rising + falling)


def paper_angles(up: float, down: float, chord: float, uv_per_cm: float = SURFACE_UV) -> Angles:
    """The paper's form (equation 1): the R angle and one other are taken to be acute, and the third is the rest."""

    def acute(a: float, b: float) -> float:
        a, b = a * MS_PER_CM / uv_per_cm, b * MS_PER_CM / uv_per_cm
        return math.degrees(math.atan2(abs(a - b), abs(1 + a * b)))

    r = acute(up, down)
    if chord >= 0:
        return Angles(acute(up, chord), 180 - r - acute(up, chord), r)
    return Angles(180 - r - acute(down, chord), acute(down, chord), r)
