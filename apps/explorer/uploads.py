"""A visitor's own data: read, tested, fitted and turned into scenarios. This runs in a worker."""

import io
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.course.views.stage import Picture, View
from apps.course.views.words import figure
from simlab import CaptureData, InputError
from simlab.charts.bias import limit_chart
from simlab.charts.mortality import mortality_chart
from simlab.data.summary import summarise
from simlab.files.request import Options
from simlab.fitting.estimator import build_estimator
from simlab.study.design import attempt
from simlab.support.settings import BadKey, check_keys


@dataclass(frozen=True)
class Upload:
    """A file, and the options of `simlab.read` that settle it."""

    name: str
    content: bytes
    options: Mapping[str, Any]

    def read(self) -> CaptureData:
        try:
            check_keys(self.options, list(Options.model_fields))
        except BadKey as error:
            raise InputError(f"{error.key}: {error}") from None
        file = io.BytesIO(self.content)
        file.name = self.name
        return simlab.read(file, **self.options)


def describe(upload: Upload) -> tuple[View, float, bool]:
    """How the file was read, the share of its animals of known age, and whether it is a census."""
    data = upload.read()
    summary = summarise(data)
    counts = summary.counts
    causes = ", ".join(f"{count:,.0f} {cause}" for cause, count in summary.causes.items())
    sentences = [
        f"{counts['animals']:,.0f} animals over {data.occasions} occasions, "
        f"{counts['recoveries']:,.0f} of them reported dead.",
        f"{counts['sightings']:,.0f} sightings; {counts['removed']:,.0f} animals removed; "
        f"{counts['unknown_age']:,.0f} of unknown age." + (f" Deaths: {causes}." if causes else ""),
    ]
    tables = {
        "First records": data.select(np.arange(min(len(data.count), 6))).table(),
        "By occasion": summary.by_occasion,
        "By age": summary.at_risk,
        "Covariates": summary.covariates,
        "m-array": summary.m_array,
    }
    view = View(sentences, [], {k: v for k, v in tables.items() if len(v)}, list(data.notes))
    return view, 1 - counts["unknown_age"] / max(counts["animals"], 1), data.follow_up is not None


def goodness(upload: Upload) -> View:
    result = simlab.gof(upload.read())
    tables = {"Tests": result.table(), "Tests by occasion": result.components}
    return View(list(result.advice), [], tables, list(result.notes))


def compare(
    upload: Upload, methods: Mapping[str, Mapping[str, Any]]
) -> tuple[View, dict[str, str | InputError]]:
    """Each method's fit; and by label, the scenario that it gives as TOML, or why there is none."""
    data, rows, curves, view = upload.read(), [], [], View()
    scenarios: dict[str, str | InputError] = {}
    for label, entry in methods.items():
        options = {key: value for key, value in entry.items() if key not in ("use", "label")}
        fit = attempt(build_estimator(entry["use"], options), data)
        rows.append({"estimator": label, "status": fit.status, **asdict(fit.rate)})
        view.notes += [f"{label}: {note}" for note in fit.notes]
        if fit.usable and fit.mortality:
            view.tables[f"Estimates of {label}"] = fit.table()
            ages = np.arange(fit.mortality.youngest + 0.5, max(fit.mortality.oldest, 2) + 0.01)
            table = fit.curves("hazard", ages[:100])
            table = table[table["cause"] == fit.mortality.target]
            curves.append(table.assign(estimator=label, cause=""))
        try:
            scenarios[label] = simlab.scenario_from_fit(fit).to_toml()
        except InputError as error:
            scenarios[label] = error
    rates = pd.DataFrame(rows)
    view.tables = {"Rates": rates} | view.tables
    found = rates["estimate"].dropna()
    if found.empty:
        view.sentences = ["No method gave a rate of ageing. The notes say why."]
    elif figure(found.min()) == figure(found.max()):
        view.sentences = [f"The rate of ageing is put at {figure(found.min())}."]
    else:
        span = f"{figure(found.min())} and {figure(found.max())}"
        view.sentences = [f"The methods put the rate of ageing between {span}."]
    doubts = [f"{row['estimator']} ({row['status']})" for row in rows if row["status"] != "ok"]
    if (rates["upper"] < 0).any():
        view.sentences.append("Mortality falls with age here. If the young die most, try Siler.")
    elif doubts and len(found):
        view.sentences.append(f"Take care: {', '.join(doubts)}. See the notes.")
    if any(entry.get("ages") == "since-marking" for entry in methods.values()):
        view.sentences[1:] = [" ".join(["Age is counted from marking.", *view.sentences[1:]])]
    if curves:
        chart = mortality_chart(pd.concat(curves), height=230)
        view.pictures.append(Picture.of("Mortality by age, with 95% bands", chart))
    if len(found):
        chart = limit_chart(rates.assign(estimand="rate", truth=np.nan))
        view.pictures.append(Picture.of("What each method concludes", chart))
    return view, scenarios
