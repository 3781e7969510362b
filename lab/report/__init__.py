"""Pages and pictures, in one style. See docs/report.md."""

from .figures import Panel, Trace
from .page import Page

__all__ = ["Page", "Panel", "Trace"]
