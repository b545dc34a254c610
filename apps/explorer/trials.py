"""Replicates, sweeps, plans, saved studies and the atlas, for a page. This runs in a worker."""

import io
import json
import re
import tempfile
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

import simlab
from apps.course.setups import LARGE_SAMPLE, from_text
from apps.course.views.counts import pile_chart
from apps.course.views.stage import Picture, Rows, View, axes_of, in_plain_words
from apps.course.views.words import figure, is_twin, short, signed_figure
from simlab import InputError, Study
from simlab.charts.atlas import atlas_chart
from simlab.charts.bias import limit_chart, plan_chart
from simlab.charts.replicates import distribution_chart
from simlab.charts.saving import render
from simlab.charts.sweeps import heat_map, sweep_chart
from simlab.files.layouts import native
from simlab.study.measures import summarise
from simlab.study.report import CAPTIONS
from simlab.study.tables import heading, headline

_HEADLINE = ["estimator", "bias", "empirical SE", "model SE", "RMSE", "coverage", "failed"]
_MOST_UNPACKED = 100 * 2**20
_STUDY_FILE = re.compile(r"study\.json|results/\w[\w-]*\.parquet")


def pile(rows: Rows, home: str) -> View:
    """The latest field study, beside all so far."""
    estimates = pd.DataFrame(rows)
    mine = estimates[estimates["estimand"] == estimates["estimand"].iloc[0]]
    summary, count = summarise(mine), mine["replicate"].max() + 1
    latest, values = mine[mine["replicate"] == count - 1], axes_of(home).around(summary, "median")
    first, *others = summary.to_dict("records")
    best = sorted(others, key=lambda row: -np.nan_to_num(row["coverage"]))[:1]
    twin = is_twin(from_text(home))
    truth = "the twin's value" if twin else "the truth"
    sentences = [_record(row, count, truth) for row in (first, *best)]
    pictures = [
        Picture.of(
            f"Field study {count}", limit_chart(in_plain_words(latest), values=values, row=72)
        ),
        Picture.of(f"All {count} so far", distribution_chart(in_plain_words(mine), values=values)),
    ]
    pictures = [picture.of_a_twin() for picture in pictures] if twin else pictures
    troubled = latest[latest["status"] != "ok"]
    notes = [f"{e}: {s}. {n}" for e, s, n in troubled[["estimator", "status", "note"]].to_numpy()]
    return View(sentences, pictures, {"Summary": summary, "Estimates": estimates}, notes)


def own_study(rows: Rows, home: str) -> View:
    """One student's field study."""
    view = pile([row | {"replicate": 0} for row in rows], home)
    return replace(view, pictures=[replace(view.pictures[0], title="Your field study")])


def pooled(rows: Rows, home: str) -> View:
    """The field studies of a class, a dot each."""
    estimates = pd.DataFrame(rows)
    mine = estimates[estimates["estimand"] == estimates["estimand"].iloc[0]]
    summary, count = summarise(mine), mine["replicate"].nunique()
    means = "; ".join(
        f"{short(label)} {figure(mean)}"
        for label, mean in summary[["estimator", "mean"]].dropna().to_numpy()
    )
    sentences = [
        f"{count} field {'study' if count == 1 else 'studies'}, a dot each.",
        f"The truth is {figure(summary['truth'].iloc[0])}. The class's means: {means or 'none'}.",
    ]
    chart = pile_chart(in_plain_words(mine), axes_of(home).around(summary, "median"))
    return View(sentences, [Picture.of("", chart)], {"Summary": summary, "Estimates": mine})


def _record(row: Mapping[Any, Any], studies: int, truth: str) -> str:
    name, hits = short(row["estimator"]), row["coverage"] * row["intervals"]
    if pd.isna(hits):
        return f"{name} gave no interval to hold against {truth}."
    if studies > 1:
        return f"{name} had {truth} in its 95% interval in {hits:.0f} of {studies} studies."
    outcome = "holds" if hits else "misses"
    return f"In this study {name} finds {figure(row['mean'])}, and its interval {outcome} {truth}."


def limits(scenario: str, seed: int) -> Rows:
    table = simlab.bias(from_text(scenario), parts=False, animals=LARGE_SAMPLE, seed=seed)
    return table[table["estimand"] == table["estimand"].iloc[0]].to_dict("records")


def sweep(rows: Rows, keys: Sequence[str]) -> View:
    """Bias against one setting, or a map of the first estimator's over two."""
    table = pd.DataFrame(rows)
    mine = table[table["estimator"] == table["estimator"].iloc[0]]
    name, sentence = short(mine["estimator"].iloc[0]), "No fit gave an answer here."
    if mine["bias"].notna().any():
        worst = mine.loc[mine["bias"].abs().idxmax()]
        where = " and ".join(f"{key.lower()} {worst[key]:g}" for key in keys)
        sentence = f"{name} is furthest off, by {signed_figure(worst['bias'])}, at {where}."
        if abs(worst["bias"]) < 5e-4:
            sentence = f"{name} has no bias anywhere in this range."
    named = in_plain_words(table)
    chart = (
        sweep_chart(named, keys).properties(height=250) if len(keys) == 1 else heat_map(named, keys)
    )
    troubled = (
        table[table["status"] != "ok"].groupby(["estimator", "status"], as_index=False).size()
    )
    notes = [f"{label}: {status} at {n} of the points." for label, status, n in troubled.to_numpy()]
    return View([sentence], [Picture.of("", chart)], {"Sweep": table}, notes)


def plan(scenario: str, goal: dict[str, Any]) -> View:
    world = from_text(scenario)
    table = simlab.plan(world, **goal, replicates=0)
    sound = table[table["releases"].notna() & ~(table["enough"] < table["releases"])]
    warned = table[table["warning"] != ""]
    notes = [
        f"{e}, {n} years: {w}"
        for e, n, w in warned[["estimator", "occasions", "warning"]].to_numpy()
    ]
    if table["releases"].isna().all():
        return View(["No effort will do: see the notes."], [], {"Plan": table}, notes)
    sentences = ["At that effort, bias is a larger error than chance for every method here."]
    if len(sound):
        nearest = (sound["occasions"] - world.survey.occasions).abs()
        error = (sound["limit"] - sound["truth"]).abs().round(3)
        best = sound.assign(a=nearest, b=error).sort_values(["a", "b", "releases"]).iloc[0]
        sentences = [
            f"Mark {best['releases']:,.0f} animals a year for {best['occasions']} years, and use "
            f"{short(best['estimator'])}.",
            f"Its standard error would be {best['se']:.3f}, and its chance of detecting ageing "
            f"{best['power']:.0%}.",
        ]
    picture = Picture.of("", plan_chart(in_plain_words(table)).properties(height=250))
    return View(sentences, [picture], {"Plan": table}, notes)


def atlas_row(scenario: str) -> Rows:
    return cast(Rows, simlab.atlas(scenario, jobs=0).table().to_dict("records"))


def whole_atlas(cells: Rows) -> View:
    table = pd.DataFrame(cells)
    return View([], [Picture.of("", atlas_chart(table))], {"Atlas": table})


def saved(
    source: Path | bytes, changed: float, estimand: str | None, point: int
) -> tuple[View, dict[str, list[str]]]:
    """A study in a folder or a zip file, and what can be chosen in it. `changed` dates it."""
    study = simlab.load_study(source) if isinstance(source, Path) else _unzipped(source)
    table, keys = headline(study), list(study.scenario.sweep)
    estimands = list(table["estimand"].unique())
    estimand = estimand if estimand in estimands else estimands[0]
    summary = study.summary()
    settings = summary.drop_duplicates("point").set_index("point")[keys]
    points = [", ".join(f"{k} = {v}" for k, v in row.items()) for _, row in settings.iterrows()]
    chosen = settings.index[min(point, len(points) - 1)]
    charts = study.charts(estimand, point=int(chosen))
    pictures = {kind: Picture.of(CAPTIONS[kind], chart) for kind, chart in charts.items()}
    shown = table[(summary["point"] == chosen) & (table["estimand"] == estimand)]
    tables = {"Headline": shown[_HEADLINE], "Summary": summary, "Problems": study.problems()}
    truth = f"The true {estimand} is {shown['truth'].iloc[0]}."
    sentences = [heading(study), f"{truth} Monte Carlo standard errors are in brackets."]
    view = View(sentences, list(pictures.values()), tables)
    return view, {"estimand": estimands, "point": points, "chart": list(pictures)}


def _unzipped(content: bytes) -> Study:
    """Only a study's own files are unpacked, and under names that cannot leave the folder."""
    remedy = "Zip the folder that `simlab study --out` wrote."
    with tempfile.TemporaryDirectory() as folder:
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
            roots = [n[:-10] for n in archive.namelist() if n.rpartition("/")[2] == "study.json"]
            if len(roots) != 1:
                raise InputError(f"This file holds {len(roots)} studies, not one. {remedy}")
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                raise InputError("This study is too large to upload. Serve it with --studies.")
            Path(folder, "results").mkdir()
            for name in archive.namelist():
                if name.startswith(roots[0]) and _STUDY_FILE.fullmatch(
                    own := name[len(roots[0]) :]
                ):
                    Path(folder, own).write_bytes(archive.read(name))
            return simlab.load_study(folder)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, EOFError):
            raise InputError(f"This is no zip file, or a damaged one. {remedy}") from None
        except InputError as error:
            raise InputError(str(error).replace(folder, "The upload")) from None


def simulated(scenario: str, seed: int, number: int, what: str) -> bytes:
    """One replicate's "data" in simlab's format, or its true "lives"."""
    simulation, out = simlab.simulate(from_text(scenario), seed, replicate=number), io.StringIO()
    if what == "lives":
        simulation.lives.to_csv(out, lineterminator="\n")
    else:
        native.write(simulation.data, out)
    return out.getvalue().encode()


def rendered(picture: Picture, kind: str) -> bytes:
    spec = json.loads(picture.spec)
    if picture.table is not None:
        spec["data"] = {"values": json.loads(picture.table.to_json(orient="records"))}
    return render(spec, kind)
