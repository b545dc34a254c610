"""A visitor's own data: read them, say whether the animals age, and how wrong that could be."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from apps.course.setups import built_in, from_text, pack
from apps.course.views.stage import View
from apps.explorer import trials
from apps.explorer.frame import Folders, page
from apps.explorer.own_data import reading, stages, threats, uploads
from apps.explorer.own_data.question import Inquiry, asked
from apps.explorer.own_data.uploads import Reading, Upload
from apps.explorer.own_data.wording import for_a_page
from apps.explorer.widgets import scripts, show
from apps.explorer.widgets.address import Address
from apps.explorer.widgets.controls import OWN
from simlab import InputError, Unsettled
from simlab.analysis.report.folder import REPORT
from simlab.analysis.report.page import CAPTIONS

_STEPS = {
    "read": "1 Read",
    "verdict": "2 Verdict",
    "threats": "3 Threats",
    "check": "4 Checks",
    "compare": "5 Other models",
    "twin": "6 Report and twin",
}
_EXAMPLES = {"untidy-songbird": "Songbirds", "untidy-deer": "Deer", "untidy-seabird": "Seabirds"}
_TOP = "data_top"


def draw(folders: Folders) -> None:
    address, top = Address("data", public=False), st.container(key=_TOP).empty()
    scripts.focus_as_asked()
    upload: Upload | None = st.session_state.get("upload")
    if upload is None:
        _welcome(address, top)
        return
    left, right = show.controls_and_charts()
    with right:
        bar = st.container(horizontal=True, horizontal_alignment="distribute")
        with bar:
            step = address.tabs("step", _STEPS)
    with left:
        show.text(upload.name, "caption")
        st.button("Close", on_click=open_upload, args=[address, None])
    read = None
    try:
        with right:
            read = show.ask(uploads.describe, upload, slow=True, private=True)
        # A column that has given the ages is no longer among the data's own.
        st.session_state["columns"] = st.session_state.get("columns", {}) | read.columns
        if step == "read":
            with right:
                view, command = _read(address, read), upload.command("describe")
        else:
            with left:
                inquiry = Inquiry.of(upload, asked(address, read))
            if inquiry.stages_done < {"verdict": 1, "threats": 2}.get(step, 3):
                show.headline(["Do these animals age?", "This may take a minute."], top)
            with right:
                view, command = _analysis(step, address, inquiry, folders), inquiry.command()
        show.headline([for_a_page(sentence) for sentence in view.sentences], top)
        with bar:
            show.downloads(view, {}, command)
    except Unsettled as question:
        show.headline(["The file cannot say one thing.", "Settle it, and it is read again."], top)
        with right:
            reading.settle(upload, question)
    except InputError as error:
        show.headline([f"These data could not be {'analysed' if read else 'read'}."], top)
        show.text(for_a_page(str(error)), "problem", right)
    if step == "read" or read is None:
        with left:
            reading.ages(upload, st.session_state.get("columns", {}))
            reading.more(upload, st.session_state.get("columns", {}))


def open_upload(address: Address, upload: Upload | None) -> None:
    """Put this in place of the visitor's upload, and forget all that came of the last one."""
    st.session_state.update(upload=upload, inquiry=None, columns={})
    show.visitor().forget()
    address.update({}, afresh=True)
    scripts.move_focus(_TOP)


def _welcome(address: Address, top: Any) -> None:
    invitation = "Upload capture histories, and get a verdict, its threats and a report."
    show.headline(["Do your animals age?", invitation], top)
    files = st.file_uploader(
        "MARK, E-SURGE, RMark, BaSTA or EURING files, or tables of sightings: as text, a workbook, "
        "an R file, a database or Parquet. Marking and resightings may be in several files.",
        accept_multiple_files=True,
        width=700,
    )
    upload = Upload(tuple((file.name, file.getvalue()) for file in files), {})
    label = "Read these files" if len(files) > 1 else "Read this file"
    st.button(
        label, type="primary", disabled=not files, on_click=open_upload, args=[address, upload]
    )
    show.text("Files stay in this tab's session. They are not saved or shown to others.", "small")
    show.text("Or try simulated data, as untidy as real ones", "caption")
    with st.container(horizontal=True):
        for name, animals in _EXAMPLES.items():
            if st.button(animals):
                scenario = built_in(name)
                content = show.ask(trials.simulated, scenario.to_toml(), 1, 0, "data", slow=True)
                about = f"This example was simulated with a rate of {scenario.rate:g} a year."
                open_upload(address, Upload(((f"{name}.csv", content),), {}, about))
                st.rerun()


def _read(address: Address, read: Reading) -> View:
    def go_on() -> None:
        address.update({"step": "verdict"})
        scripts.move_focus(_TOP)

    if not read.has_ages:
        advice = "No animal's age is known, and a rate of ageing needs some. Give “Age at marking”."
        show.text(advice, "wrong")
    st.button("Analyse", type="primary" if read.has_ages else "secondary", on_click=go_on)
    show.pictures(read.view)
    _list("How it was read", read.view.notes)
    show.table(read.view.tables[address.tabs("table", {name: name for name in read.view.tables})])
    return read.view


def _analysis(step: str, address: Address, inquiry: Inquiry, folders: Folders) -> View:
    if step == "verdict":
        return _verdict(inquiry)
    if step == "threats":
        return threats.draw(address, inquiry.answer(), inquiry.threats())
    if step == "check":
        return _checks(inquiry)
    return _other_models(inquiry) if step == "compare" else _report(inquiry, folders)


def _verdict(inquiry: Inquiry) -> View:
    answer = inquiry.answer()
    if said := " ".join([*answer.view.sentences[2:], inquiry.upload.about]).strip():
        show.text(said)
    if answer.view.pictures:
        show.pictures(answer.view, taller=0.9)
        curve = CAPTIONS["mortality"]
        show.text(curve if answer.rate else curve.partition(" The curve")[0], "small")
    _list("Bear in mind", answer.view.notes)
    _list("What the chosen model allows for", answer.structure)
    return answer.view


def _checks(inquiry: Inquiry) -> View:
    report = inquiry.report()
    view = _pictured(report, ["counts"])
    show.text("The standard tests of fit, before any model is chosen", "caption")
    try:
        tests = show.ask(stages.tests_of_fit, inquiry.upload, slow=True, private=True)
    except InputError as reason:
        show.text(for_a_page(str(reason)))
    else:
        show.table(tests.tables["Tests"])
        _list("What they say", [*tests.sentences, *tests.notes])
        view.tables |= tests.tables
    lead = "A model that suits the data expects about the counts that were seen."
    return replace(view, sentences=["Does the model fit?", lead])


def _other_models(inquiry: Inquiry) -> View:
    report = inquiry.report()
    view = _pictured(report, ["shortcuts", "by_age", "by_group", "models"])
    lead = "The band is the answer of the analysis, with its 95% interval."
    if not view.pictures:
        lead = "These data give no rate, so there is nothing to compare."
    return replace(view, sentences=["What would other models have said?", lead])


def _pictured(report: stages.Report, names: list[str]) -> View:
    """Draw those of these charts that the report has, one under another."""
    drawn = [name for name in names if name in report.pictures]
    for name in drawn:
        show.picture(report.pictures[name])
        show.text(CAPTIONS[name], "small")
    tables = {name: report.tables[name] for name in drawn}
    return View([], [report.pictures[name] for name in drawn], tables)


def _report(inquiry: Inquiry, folders: Folders) -> View:
    report = inquiry.report()
    show.text("The report opens offline, and ends with a paragraph of methods for a paper.")
    offered: dict[str, Any] = {k: v for k, v in report.files.items() if not k.endswith(".csv")}
    offered["analysis.zip"] = partial(stages.zipped, report.files)
    with st.container(horizontal=True):
        for name, content in offered.items():
            kind: Any = "primary" if name == REPORT else "secondary"
            st.download_button(name, content, name, on_click="ignore", type=kind)
    show.text("A twin to experiment on", "caption")
    if report.twin:
        show.text(
            "The twin is a simulated population that follows the chosen model, under your survey. "
            "It shows what each method would do if that model were right, but not that it is."
        )
    show.text(for_a_page(report.of_twin), "small")
    in_the_url = "This puts the fitted values, not the data, in the URL."
    if report.twin and st.button("Open the twin in the explorer", help=in_the_url):
        st.switch_page(page("explore", folders), query_params={OWN: pack(from_text(report.twin))})
    sentences = ["Take the analysis with you.", "The zip file holds all of it, with the tables."]
    return View(sentences, tables=report.tables)


def _list(heading: str, sentences: Any) -> None:
    if sentences:
        show.text(heading, "caption")
        show.notes(View(notes=[for_a_page(sentence) for sentence in sentences]), folded=False)
