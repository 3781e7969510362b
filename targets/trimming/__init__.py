"""Cuts from the lifted C all that cannot run once some constants and fields of the config are known.

It works on the text, which the lifter lays out in one way only, so what stays keeps its comments and its form.
"""

from .library import Library, trim
from .sizes import bytes_spared

__all__ = ["Library", "bytes_spared", "trim"]
