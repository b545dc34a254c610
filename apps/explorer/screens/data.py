"""A visitor's own file: read it, check it, fit it, and ask how wrong the fits could be."""

import json
import shlex
from typing import Any

import streamlit as st

from apps.course.setups import FILE, MORE_ESTIMATORS, Setup, built_in, from_text, inline, pack
from apps.course.views import panels
from apps.course.views.stage import View
from apps.explorer import reading, trials, uploads
from apps.explorer.frame import Folders, page
from apps.explorer.uploads import Upload
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address
from apps.explorer.widgets.controls import OWN, moved_in
from simlab import InputError, Unsettled
from simlab.fitting.estimator import find_estimator

_STEPS = {
    "read": "1 Read",
    "check": "2 Check fit",
    "compare": "3 Compare methods",
    "twin": "4 Data like yours",
}
_USUAL = ["conflated-cjs", "right-censoring", "cause-specific-hmm"]
_LAWS = {"gompertz": "Gompertz", "siler": "Siler (the young die too)"}
_DETECTION = {"": "Constant", "~ C(year)": "Differs by year", "~ age": "Changes with age"}


def draw(folders: Folders) -> None:
    address, top = Address("data", public=False), st.empty()
    left, right = st.columns([1, 3.2], gap="medium")
    upload: Upload | None = st.session_state.get("upload")
    if upload is None:
        _welcome(address, top)
        return
    with right:
        bar = st.container(horizontal=True, horizontal_alignment="distribute")
        with bar:
            step = address.tabs("step", _STEPS)
    with left:
        show.text(upload.name, "caption")
        st.button("Close this file", on_click=_open, args=[address, None])
        if step in ("read", "check"):
            reading.options(upload)
    with right, show.explained(top):
        try:
            view, aged, census = show.ask(uploads.describe, upload, slow=True, private=True)
        except Unsettled as question:
            show.headline(
                ["The file cannot say one thing.", "Settle it, and it is read again."], top
            )
            reading.settle(upload, question)
            return
        files: dict[str, str] = {}
        if step == "read":
            command = _command("describe", upload)
            show.notes(view, folded=False)
            show.table(view.tables[address.tabs("table", {name: name for name in view.tables})])
        elif step == "check":
            command = _command("gof", upload)
            view = show.ask(uploads.goodness, upload, slow=True, private=True)
            _goodness(view)
        else:
            with left:
                methods = _methods(address, aged, census, editable=step == "compare")
            view, scenarios = show.ask(uploads.compare, upload, methods, slow=True, private=True)
            command = "\n".join(_fit_command(upload, entry) for entry in methods.values())
            if step == "twin":
                with left:
                    label, setup = _twin(address, scenarios, folders)
                files[FILE] = setup.scenario.to_toml()
                shown = ("curves", "rates"), files[FILE], setup.home.to_toml(), 1
                view = show.ask(panels.view, *shown, slow=True, private=True)
                view.sentences[1:] = [
                    "That is with your survey, if this fit is true. The sliders add what you fear."
                ]
                view.notes = [*filter(None, [setup.home.description]), *view.notes]
                saving = _fit_command(upload, methods[label], "--save-scenario", "fitted.toml")
                command = f"{saving}\n{setup.command('bias')}"
            show.pictures(view)
            if step == "compare":
                with st.expander("The rates as a table", type="compact"):
                    show.table(view.tables["Rates"])
            show.notes(view, folded=bool(view.pictures))
        show.headline(view.sentences, top)
        with bar:
            show.downloads(view, files, command)


def _welcome(address: Address, top: Any) -> None:
    invitation = (
        "Upload capture histories: see how they are read, check the fit, and compare methods."
    )
    show.headline(["How wrong would each method be on data like yours?", invitation], top)

    def chosen() -> None:
        if file := st.session_state["data file"]:
            _open(address, Upload(file.name, file.getvalue(), {}))

    kinds = "MARK, E-SURGE, RMark, BaSTA or a table of sightings; text or a workbook"
    st.file_uploader(kinds, key="data file", on_change=chosen, width=700)
    if st.button("Try it with simulated data"):
        content = show.ask(trials.simulated, built_in("hunting").to_toml(), 1, 0, "data")
        _open(address, Upload("simulated.csv", content, {}))
        st.rerun()
    show.text(
        "The file stays in this tab's session. It is not saved, and nobody else sees it.", "small"
    )


def _open(address: Address, upload: Upload | None) -> None:
    st.session_state["upload"] = upload
    show.visitor().forget()
    address.update({}, afresh=True)


def _goodness(view: View) -> None:
    advice = view.sentences
    overall = view.tables["Tests"].set_index("test").loc["overall"]
    view.sentences = ["These data are too sparse to test."]
    if overall["df"] > 0:
        found = "a lack of fit" if overall["p"] < 0.05 else "no lack of fit overall"
        view.sentences = [
            f"The standard tests find {found}.",
            f"Chi-squared {overall['chi2']:.1f} on {overall['df']:.0f} degrees of freedom; "
            f"c-hat {overall['c_hat']:.2f}.",
        ]
    show.table(view.tables["Tests"])
    show.text("\n\n".join(advice))
    show.notes(view, folded=False)


def _methods(
    address: Address, aged: float, census: bool, *, editable: bool
) -> dict[str, dict[str, Any]]:
    """The estimators to compare, each with those of the chosen options that it takes."""
    labels = json.loads(address.get("use", json.dumps(["known-fate"] if census else _USUAL)))
    ages = {"known": "Known ages only", "since-marking": "Years since marking"}
    ages = ages if aged else dict(reversed(ages.items()))
    recovery = float(address.get("recovery")) if address.get("recovery") else None
    choices = {
        "law": ("Mortality", _LAWS),
        "detection": ("Detection", _DETECTION),
        "ages": ("Age", ages),
    }
    if editable:
        tie = address.tie("use", labels, lambda new: {"use": json.dumps(new)})
        st.multiselect("Methods", list(MORE_ESTIMATORS), max_selections=5, wrap=True, **tie)
        for key, (label, values) in choices.items():
            if key != "ages" or aged < 1:
                address.select(key, label, values)
        tie = address.tie("recovery", recovery)
        st.number_input(
            "Recovery, if known", 0.01, 1.0, None, 0.05, placeholder="Estimate it", **tie
        )
    if not labels:
        raise InputError("No method is chosen. Choose at least one.")
    options: dict[str, Any] = {
        k: address.choice(k, list(values)) for k, (_, values) in choices.items()
    }
    options = {k: v for k, v in options.items() if v not in ("gompertz", "", "known")}
    options |= {"recovery": recovery} if recovery else {}
    methods = {}
    for label in labels:
        entry = MORE_ESTIMATORS[label]
        takes = set(find_estimator(entry["use"]).model_fields)
        takes -= {"recovery"} if entry["use"] == "conflated-cjs" else set()
        methods[label] = entry | {key: value for key, value in options.items() if key in takes}
    return methods


def _twin(
    address: Address, scenarios: dict[str, str | InputError], folders: Folders
) -> tuple[str, Setup]:
    """Sliders that add to the fitted world whatever the visitor fears."""
    labels = sorted(
        scenarios, key=lambda label: (isinstance(scenarios[label], InputError), label != _USUAL[-1])
    )
    moved = dict.fromkeys(moved_in(address))
    label = address.choice("fit", labels)
    tie = address.tie("fit", label, lambda new: {"fit": new} | moved)
    st.selectbox("Take as true the fit of", labels, **tie)
    if isinstance(text := scenarios[label], InputError):
        raise text
    setup = Setup(from_text(text), None, moved_in(address))
    for control in setup.main_controls():
        if control.key != "survey.detection":
            address.slider(control, setup.value(control))
    if st.button(
        "Open in the explorer", help="This puts the fitted values, not the data, in the URL."
    ):
        st.switch_page(page("explore", folders), query_params={OWN: pack(setup.scenario)})
    return label, setup


def _command(verb: str, upload: Upload, *more: str) -> str:
    return shlex.join(["simlab", verb, upload.name, *reading.flags(upload), *more])


def _fit_command(upload: Upload, entry: dict[str, Any], *more: str) -> str:
    options = [w for k, v in entry.items() if k != "use" for w in ("--set", f"{k}={inline(v)}")]
    return _command("fit", upload, "--estimator", entry["use"], *options, *more)
