"""Test vectors that need no recording: drawn scenes that take the core to its limits."""

from .calls import corner_calls, helper_calls
from .scenes import corner_tapes

__all__ = ["corner_calls", "corner_tapes", "helper_calls"]
