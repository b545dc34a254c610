"""The papers' figures, in the project's look. For any other kind, finish it with `styled`."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import cycle

import altair as alt
import pandas as pd

from simlab.charts.theme import DASH, TRUTH, Chart, colours, styled
from simlab.fitting.estimator import installed

__all__ = ["Chart", "Panel", "sheet", "styled"]

_IN_TURN = ("#0072B2", "#E69F00", "#009E73", "#AA4499", "#56B4E9", "#8C5A2B", "#D55E00")


@dataclass(frozen=True)
class Panel:
    """One pair of axes, titled `x` and `y`. Put it, or several, on a `sheet`.

    Attributes:
        table: Columns `series`, `x` and `y`; with `lower` and `upper`, a band or error bars too.
        dots, dashed, grey: The series so drawn. Others are solid lines, each with its colour.
        log: Whether the vertical axis is logarithmic.
    """

    table: pd.DataFrame
    x: str
    y: str
    _: KW_ONLY
    title: str = ""
    dots: Collection[str] = ()
    dashed: Collection[str] = ()
    grey: Collection[str] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log: bool = False
    size: tuple[int, int] = (340, 260)

    def draw(self, palette: Mapping[str, str]) -> Chart:
        table = self.table.reindex(columns=["series", "x", "y", "lower", "upper"])
        if self.y_range:
            table[["lower", "upper"]] = table[["lower", "upper"]].clip(*self.y_range)
        colour = alt.Color(
            "series:N",
            scale=alt.Scale(domain=list(palette), range=list(palette.values())),
            legend=alt.Legend(title=None, columns=4, labelLimit=400) if len(palette) > 1 else None,
        )

        def layer(series: Collection[str], column: str = "y") -> alt.Chart:
            return alt.Chart(table[table["series"].isin(series)]).encode(
                x=alt.X("x:Q", title=self.x, scale=_scale(self.x_range)),
                y=alt.Y(f"{column}:Q", title=self.y, scale=_scale(self.y_range, self.log)),
                color=colour,
            )

        lines = set(palette) - set(self.dots)
        layers = (
            layer(lines, "lower").mark_area(opacity=0.16, clip=True).encode(y2="upper:Q"),
            layer(self.dots, "lower").mark_rule(clip=True).encode(y2="upper:Q"),
            layer(lines - set(self.dashed)).mark_line(strokeWidth=3, clip=True),
            layer(self.dashed).mark_line(strokeWidth=3, strokeDash=DASH, clip=True),
            layer(self.dots).mark_circle(size=55, opacity=0.85),
        )
        heading = alt.Title(self.title, fontSize=15, anchor="middle")
        return alt.layer(*layers).properties(title=heading, width=self.size[0], height=self.size[1])


def sheet(title: str, *panels: Panel, columns: int = 2, one_legend: bool = True) -> Chart:
    """A finished figure. Without `one_legend`, each panel has its own series."""
    drawn = [one.draw(_palette(panels if one_legend else [one])) for one in panels]
    chart = alt.concat(*drawn, columns=columns)
    return styled(chart.resolve_scale(color="shared" if one_legend else "independent"), title)


def _palette(panels: Collection[Panel]) -> dict[str, str]:
    """Estimators keep their colours, and other series take those that are left in turn."""
    names = list(dict.fromkeys(name for one in panels for name in one.table["series"]))
    taken = colours(name for name in names if name in installed())
    taken |= {name: TRUTH for one in panels for name in one.grey}
    free = cycle([colour for colour in _IN_TURN if colour not in taken.values()] or _IN_TURN)
    return {name: taken.get(name) or next(free) for name in names}


def _scale(ends: tuple[float, float] | None, log: bool = False) -> alt.Scale:
    fixed: Mapping = {"domain": list(ends), "nice": False} if ends else {"zero": False}
    return alt.Scale(type="log" if log else "linear", **fixed)
