"""The tests of fit at a glance."""

import altair as alt
import pandas as pd
from scipy.special import chdtri

from simlab.charts.theme import DASH, TRUTH, Chart, styled
from simlab.data.goodness.chi_squared import LEVEL

_ASKS = {
    "3.SR": "do new animals return?",
    "3.Sm": "do they return as soon?",
    "3.past": "does the past matter?",
    "2.CT": "is there a trap response?",
    "2.CL": "does it last for longer?",
    "3G.SR": "3.SR, by state",
    "3G.Sm": "3.Sm, by state",
    "WBWA": "have moves a memory?",
    "M.ITEC": "2.CT, by state",
    "M.LTEC": "2.CL, by state",
}
_VERDICTS = {"within chance": "#56B4E9", "beyond chance": "#D55E00"}


def goodness_chart(tests: pd.DataFrame) -> Chart:
    """A bar for each row of `Goodness.table()` that could be tested."""
    rows = tests[(tests["df"] > 0) & tests["test"].isin(_ASKS)]
    table = pd.DataFrame(
        {
            "test": [f"{name}: {_ASKS[name]}" for name in rows["test"]],
            "c_hat": rows["c_hat"],
            "limit": chdtri(rows["df"], LEVEL) / rows["df"],
            "verdict": [list(_VERDICTS)[int(p < LEVEL)] for p in rows["p"]],
        }
    )
    base = alt.Chart(table).encode(y=alt.Y("test:N", sort=None, title=None))
    scale = alt.Scale(domain=list(_VERDICTS), range=list(_VERDICTS.values()))
    bars = base.mark_bar(size=20).encode(
        x=alt.X("c_hat:Q", title="c-hat (dashes: a perfect fit; ticks: the limit of chance)"),
        color=alt.Color("verdict:N", scale=scale, title=None),
    )
    limits = base.mark_tick(color="#333333", thickness=2, size=28).encode(x="limit:Q")
    one = alt.Chart().mark_rule(color=TRUTH, strokeDash=DASH).encode(x=alt.datum(1))
    chart = alt.layer(bars, one, limits).properties(width=440, height=alt.Step(36))
    return styled(chart, "Goodness of fit")
