"""An algorithm of your own: a feature of each beat, a rule on series, or both. `ischemon new` writes one.

`folder` reads one, `integer` runs its integer version, `comparison` holds that against its numpy version on beats such
as `generated` makes, and `additions` says what is to run beside the monitor.
"""

from ..pyref.decide.rules import Trend, Verdict
from .interface import Beat, Value
from .trial import Algorithm

__all__ = ["Algorithm", "Beat", "Trend", "Value", "Verdict"]
