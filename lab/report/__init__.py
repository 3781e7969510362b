"""Pages and pictures, in one style. See docs/reference/report.md.

`verify`, `profile` and `study` build their pages with `Page`, which escapes all text and thins long lines.
"""

from .figures import Panel, Trace
from .page import Page
from .results import write_report

__all__ = ["Page", "Panel", "Trace", "write_report"]
