"""An analysis as charts, and as one page of HTML."""

from collections.abc import Iterable, Iterator
from html import escape

import numpy as np
import pandas as pd
from altair.utils.schemapi import debug_mode

from simlab.analysis.findings import Findings
from simlab.analysis.report.paragraph import methods
from simlab.charts.evidence import counts_chart, rates_chart, threats_chart
from simlab.charts.mortality import mortality_chart
from simlab.charts.saving import figure, page
from simlab.charts.theme import Chart, in_words
from simlab.data.summary import summarise
from simlab.hazards.schedule import ALL
from simlab.support.errors import InputError

_MOST_MODELS = 8
_NO_DEATHS = 1e-4
_LIKELY = 7.0
"""The distance in QAICc within which a model is a reasonable one."""

CAPTIONS = {
    "mortality": "The points assume no law: each is the hazard over the ages that its level line "
    "spans, with its 95% interval. A curve is the chosen model in a middling year, with its "
    "95% band. On this axis a straight rise is steady ageing. A gap is an age at which the data "
    "give no figure.",
    "by_age": "The rate depends on the age from which the slope runs. The band is the answer.",
    "by_group": "The chosen model, with a rate for each group.",
    "models": "The next best models, by how they differ from the chosen one.",
    "shortcuts": "What quicker analyses would have said. An arrow is a rate far off the scale.",
    "threats": "Each threat is fixed at a value and all else refitted, so that the losses stay "
    "those that were seen. The level line is the answer. The data speak against hollow points.",
    "counts": "If the model is right, 19 in 20 points lie in the grey band.",
}


def charts(found: Findings) -> dict[str, Chart]:
    with debug_mode(False):  # Altair's checks of each part would take longer than the fits
        return _charts(found)


def _charts(found: Findings) -> dict[str, Chart]:
    made = {"mortality": mortality(found)} if has_mortality(found) else {}
    if np.isfinite(found.rate.estimate):
        answer = found.rate.estimate, found.rate.lower, found.rate.upper
        models, by_age = found.models(), found.by_age()
        lists = {
            "by_age": by_age.assign(label=[f"From age {age:.3g}" for age in by_age["from_age"]]),
            "by_group": found.by_group().rename(columns={"group": "label"}),
            "models": models[(models["delta"] < _LIKELY) | (models.index < 5)].rename(
                columns={"model": "label"}
            ),
            "shortcuts": found.shortcuts().rename(columns={"shortcut": "label"}),
        }
        for name, table in lists.items():
            table = table.dropna(subset="estimate")[: _MOST_MODELS if name == "models" else None]
            if len(table) > (name != "shortcuts"):
                made[name] = rates_chart(table[["label", "estimate", "lower", "upper"]], answer)
        threats = found.threats().merge(found.turning_points()[["key", "threat"]], on="key")
        if len(threats):
            made["threats"] = threats_chart(threats, answer)
    if len(found.counts()):
        made["counts"] = counts_chart(found.counts())
    return made


def has_mortality(found: Findings) -> bool:
    """Whether there is a curve or any point to draw."""
    return bool(found.fit and (np.isfinite(found.rate.estimate) or len(found.points())))


def mortality(found: Findings) -> Chart:
    """The chosen model's curves over the points, the target's first."""
    fit, setting = found.fit, found._setting
    assert fit and fit.mortality
    points, youngest = found.points(), fit.mortality.youngest
    oldest = max(setting.ladder[-1] + 1, points["end"].max() if len(points) else 0)
    oldest = min(oldest, fit.mortality.oldest + 1)
    ages = np.linspace(youngest, oldest, 121)[:-1]
    curves = fit.curves("hazard", ages + (ages[1] - ages[0]) / 2, found._typical_year)
    order = list(dict.fromkeys([fit.mortality.target, ALL, *curves["cause"]]))
    curves = curves.sort_values("cause", key=lambda causes: causes.map(order.index), kind="stable")
    for table in (curves, points):  # the year for which they are drawn is a middling one
        table["group"] = table["group"].str.replace(r"(^|, )(year|cohort)=[^,]*", "", regex=True)
        table["group"] = table["group"].str.removeprefix(", ")
    unseen = curves["estimate"] < _NO_DEATHS  # a class that ran to zero has no place on a log axis
    curves.loc[unseen, ["estimate", "lower", "upper"]] = np.nan
    if np.isnan(found.rate.estimate):  # a slope that is not to be quoted is not drawn
        curves[["estimate", "lower", "upper"]] = np.nan
    else:
        curves["group"] = curves["group"].replace("", f"The chosen model ({fit.method.name})")
    clock = "Age in years" if setting.has_ages else "Years since marking"
    return mortality_chart(curves, points=points, clock=clock)


def report(found: Findings, title: str) -> str:
    return page(f"Ageing: {title}", "\n".join(_sections(found, title)))


def _sections(found: Findings, title: str) -> Iterator[str]:
    drawn = charts(found)

    def show(*names: str) -> Iterator[str]:
        for name in names:
            if name in drawn:
                yield f"{figure(drawn[name])}<p class='caption'>{CAPTIONS[name]}</p>"

    yield f"<h1>Do these animals age?</h1><p class='caption'>{escape(title)}</p>"
    yield f"<p class='verdict'>{escape(found.sentence)}</p>"
    if np.isfinite(found.rate.estimate):
        yield f"<p>{escape(found.headline()[1])}. {_doubling(found)}</p>"
    yield from show("mortality")
    if found.warnings:
        yield f"<h2>Bear in mind</h2>{_list(found.warnings)}"
    yield from _reading(found)
    if not found.fit:
        return
    yield "<h2>What the chosen model allows for</h2>"
    yield _list(found.structure or ["The data need nothing more than a plain model."])
    if "counts" in drawn:
        yield "<h2>Observed against expected counts</h2>"
        yield from show("counts")
    yield "<h2>The models tried</h2>"
    yield from show("by_age", "by_group", "models")
    yield _folded(f"All {len(found.models())} models", _table(found.models()))
    yield _folded(
        "The chosen model's estimates", _table(found.fit.table()) + _list(found.fit.notes)
    )
    yield _folded("model.toml", f"<pre>{escape(found.model_toml())}</pre>")
    if "shortcuts" in drawn:
        yield "<h2>The usual shortcuts</h2>"
        yield from show("shortcuts")
    if "threats" in drawn:
        yield "<h2>How wrong could this be?</h2>"
        yield from show("threats")
        rows = found.turning_points().to_dict("records")
        yield _list("{threat} is {meaning}. {sentence}".format_map(row) for row in rows)
    yield from _twin(found)
    text, references = methods(found)
    yield f"<h2>Methods, for a paper</h2><p>{escape(text)}</p>{_list(references)}"


def _twin(found: Findings) -> Iterator[str]:
    yield "<h2>A twin to experiment on</h2>"
    try:
        twin = found.twin()
    except InputError as reason:
        yield f"<p>These data have no twin. {escape(str(reason))}</p>"
        return
    yield (
        "<p>twin.toml is a simulated population with the chosen model as its truth and your "
        f"survey's design, for simlab bias, study and plan. {escape(twin.source)}</p>"
    )
    yield f"<p class='caption'>{escape(twin.description)}</p>"


def _doubling(found: Findings) -> str:
    if found.verdict != "ageing":
        return ""
    years = found.doubling_time
    return f"Doubling time {years.estimate:.3g} years ({years.lower:.3g} to {years.upper:.3g})."


def _reading(found: Findings) -> Iterator[str]:
    summary = summarise(found.data)
    counts = pd.DataFrame([{name: f"{number:,.0f}" for name, number in summary.counts.items()}])
    yield f"<h2>How the file was read</h2>{_list(found.data.notes)}{_table(counts)}"
    yield _folded("Animals at risk, by age", _table(summary.at_risk))


def _list(sentences: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(sentence)}</li>' for sentence in sentences)}</ul>"


def _folded(summary: str, body: str) -> str:
    return f"<details><summary>{summary}</summary>{body}</details>"


def _table(table: pd.DataFrame) -> str:
    def figure(value: float) -> str:
        return f"{value:,.1f}".removesuffix(".0") if abs(value) >= 100 else f"{value:.3g}"

    shown = table.rename(columns=in_words)
    text = shown.to_html(index=False, border=0, na_rep="–", float_format=figure)
    return f'<div class="wide">{text}</div>'
