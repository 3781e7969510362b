"""Lifts the core out of Cython's output, as C99 that reads like its source. It runs when the package is built.

Code comes from Cython's C and nowhere else; the source gives only comments, order and the spelling of numbers.
"""

from .library import DIRECTIVES, lift
from .products import products
from .source import LiftError

__all__ = ["DIRECTIVES", "LiftError", "lift", "products"]
