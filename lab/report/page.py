"""One HTML file that opens offline, built block by block. All text is escaped, wherever it ends up."""

import base64
import contextlib
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any, Literal

import jinja2
import numpy as np
import pandas as pd

from .. import __version__
from ..output import printable, write_text
from .figures import Json, Panel, chart

Tone = Literal["good", "bad", "warning"]

MOST_ROWS, SHOWN_ROWS = 2000, 40  # of a table; with more than the second, it scrolls by itself


@dataclass(frozen=True)
class Moment:
    """Text that leads to the review of the beats at a time."""

    text: str
    time_s: float
    lead: str = ""


class Page:
    """Blocks appear in the order in which they are added."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._blocks: list[Json] = []
        self._sections: list[str] = []
        self._figures: list[Json] = []
        self._colours: dict[str, str] = {}
        self._review: Json | None = None

    def verdict(
        self,
        headline: str,
        detail: str = "",
        tone: Tone = "good",
        facts: Mapping[str, object] | None = None,
        warnings: Iterable[str] = (),
    ) -> None:
        """The answer, for the first screen, with its main figures below it and the warnings beside it."""
        shown = {label: _cell(value) for label, value in (facts or {}).items()}
        self._add("verdict", headline=headline, detail=detail, tone=tone, facts=shown, warnings=list(warnings))

    def section(self, title: str, text: str = "") -> None:
        self._sections.append(title)
        self._add("section", title=title, number=len(self._sections))
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def key(self, colours: Mapping[str, str | Sequence[str]]) -> None:
        """What each shading means. One may come in several colours."""
        self._add("key", colours={label: [own] if isinstance(own, str) else own for label, own in colours.items()})

    def table(self, table: pd.DataFrame, caption: str = "") -> None:
        """The index is not shown. A cell may be a `Moment`."""
        if len(table) > MOST_ROWS:
            caption = f"{caption} The first {MOST_ROWS:,} of {len(table):,} rows.".strip()
        numeric = [dtype.kind in "iuf" for dtype in table.dtypes]
        rows = [list(map(_cell, row)) for row in table.head(MOST_ROWS).itertuples(index=False, name=None)]
        is_long = len(rows) > SHOWN_ROWS
        self._add("table", columns=list(table.columns), numeric=numeric, rows=rows, caption=caption, is_long=is_long)

    def chart(self, panels: Sequence[Panel], x_label: str, caption: str = "") -> None:
        """Panels above one another, on one x axis."""
        self.figure(chart(panels, x_label, self._colours), caption)

    def figure(self, figure: Json, caption: str = "") -> None:
        """Any plotly figure, whose labels have been through `figures.plain`."""
        self._add("figure", number=len(self._figures), height=figure["layout"]["height"], caption=caption)
        self._figures.append(figure)

    def review(self, data: Json, trend: Json, n_panels: int) -> None:
        """The one place where any moment's beats are shown. `trend` is a figure that is on the page already."""
        self._review = data
        number = next(number for number, figure in enumerate(self._figures) if figure is trend)
        heights = {"height": trend["layout"]["height"], "beat_height": data["layout"]["height"]}
        self._add("review", number=number, n_panels=n_panels, **heights)

    def image(self, png: bytes, caption: str = "") -> None:
        self._add("image", data=base64.b64encode(png).decode("ascii"), caption=caption)

    def fold(self, title: str, *, is_open: bool = False) -> contextlib.AbstractContextManager[None]:
        """Blocks added inside the `with` can be folded away. Their figures are drawn when they are first shown."""
        return self._group("fold", title=title, is_open=is_open)

    def columns(self) -> contextlib.AbstractContextManager[None]:
        """Blocks added inside the `with` stand side by side, as far as the window allows."""
        return self._group("columns")

    def html(self) -> str:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("ischemon.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters["printable"] = printable
        templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
        library = resources.files("plotly") / "package_data" / "plotly.min.js"
        return templates.get_template("page.html").render(
            title=self._title,
            subtitle=self._subtitle,
            sections=self._sections,
            blocks=self._blocks,
            figures=self._figures,
            review=self._review,
            plotly=library.read_text(encoding="utf-8") if self._figures else "",
            version=__version__,
        )

    def write(self, path: str | os.PathLike[str]) -> None:
        write_text(path, self.html())

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})

    @contextlib.contextmanager
    def _group(self, kind: str, **content: Any) -> Iterator[None]:
        outer, self._blocks = self._blocks, []
        try:
            yield
        finally:
            inner, self._blocks = self._blocks, outer
        self._add(kind, blocks=inner, **content)


def _cell(value: Any) -> str | Moment:
    if isinstance(value, Moment):
        return replace(value, text=re.sub(r"(?<=\d) (?=[sµ])", "\N{NO-BREAK SPACE}", value.text))
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, numbers.Real):
        return f"{float(value):,.0f}" if 1000 <= abs(float(value)) < 1e12 else f"{float(value):.4g}"
    return str(value)
