"""A small course, built once and visited in a real browser from its files, with the network off."""

import json
from contextlib import ExitStack
from pathlib import Path

import pytest

import simlab
from apps.course import lesson
from apps.course.site import positions
from apps.course.site.build import build
from apps.course.site.notebook import notebook
from benchmarks.harness import Unavailable
from benchmarks.product.course import by_keyboard, offline_page, open_lesson, serious_faults
from benchmarks.product.explorer import chromium
from simlab.study.demonstrations import selection_with_and_without

ODD = "</script><img src=x> 'a' \\\\ $b$"


@pytest.fixture(scope="module")
def course(tmp_path_factory, example):
    folder = tmp_path_factory.mktemp("course")
    text = example.replace("Hunted, and leaving too", ODD).replace("One hazard (", f"{ODD} (")
    (folder / "mine.toml").write_text(text, encoding="utf-8")
    paths = {name: lesson.paths(folder)[name] for name in ("hunting", "mine")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(positions, "MOST_POSITIONS", 4)
        build(paths, folder / "site")
    return folder / "site", {name: lesson.load(path) for name, path in paths.items()}


def test_a_visit(course):
    site, lessons = course
    with ExitStack() as stack:
        try:
            page = stack.enter_context(
                offline_page(stack.enter_context(chromium()), reduced_motion="reduce")
            )
            open_lesson(page, site, "hunting")
            for step in by_keyboard(page, lessons["hunting"]):
                assert serious_faults(page) == [], step
        except Unavailable as reason:
            pytest.skip(str(reason))
        the_charts_follow_the_slider(page)
        the_animals_are_those_of_the_simulator(page)
        progress_outlasts_the_page(page, site)
        a_teachers_text_stays_text(page, site, lessons["mine"])
        on_a_phone_a_chart_comes_first(page, site)


def the_charts_follow_the_slider(page):
    for stop, level in enumerate([0, 0.1, 0.2, 0.3]):
        page.get_by_label("Hunting: its hazard").fill(str(stop))
        world = simlab.load_scenario("hunting", {"causes.hunting.level": level})
        limit = simlab.bias(world, estimators="conflated-cjs", parts=False)["limit"][0]
        page.evaluate("page.drawn")
        assert f"{limit:.3f}" in page.locator(".chart .role-mark text").all_text_contents()
        assert f"hides {1 - limit / 0.15:.0%}" in page.inner_text("h1") or level == 0


def the_animals_are_those_of_the_simulator(page):
    one = {"causes.hunting.level": 0.3, "survey.releases": [300] + [0] * 23}
    lived = simlab.simulate(simlab.load_scenario("hunting", one))
    page.get_by_label("Years since marking").fill("2")
    page.get_by_role("button", name="Step").click()
    seen, dead = (lived.data.sightings[:, 3] > 0).sum(), lived.states.iloc[:, 3] == "dead"
    shot = (dead & (lived.lives["cause"] == "hunting")).sum()
    assert page.get_by_role("status").inner_text() == (
        f"Age 3: {seen} seen, {300 - seen - dead.sum()} missed, {dead.sum() - shot} died, "
        f"{shot} shot."
    )
    assert page.locator(".point:not(.hollow)").count() == 3
    page.get_by_role("button", name="Observer").click()
    reported = (dead & (lived.data.death >= 0)).sum()
    assert page.get_by_role("status").inner_text() == (
        f"Age 3: {seen} seen, {reported} reported shot, {300 - seen - reported} not seen."
    )


def progress_outlasts_the_page(page, site):
    page.goto((site / "index.html").as_uri())
    page.reload()
    page.get_by_role("link", name="Go on with lesson 2").wait_for()
    assert "Hunting" in page.inner_text(".card.done") and serious_faults(page) == []


def a_teachers_text_stays_text(page, site, own):
    open_lesson(page, site, "mine")
    assert list(by_keyboard(page, own))
    assert page.text_content("#where") == f"2. {own.title}"
    assert own.title in page.locator(".chart text").all_text_contents()
    for paper in ("worksheet.html", "key.html"):
        page.goto((site / paper).as_uri())
        assert page.locator("h2").last.text_content() == f"2. {own.title}"
        assert (own.check.why in page.inner_text("main")) == (paper == "key.html")


def on_a_phone_a_chart_comes_first(page, site):
    page.set_viewport_size({"width": 375, "height": 667})
    open_lesson(page, site, "hunting")
    chart, questions = (page.locator(part).bounding_box() for part in (".plot", ".talk"))
    assert chart["y"] + chart["height"] <= 667 and chart["y"] < questions["y"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_notebook_runs_and_finds_what_the_lesson_shows(course):
    paths = lesson.paths()
    built_in = [
        lesson.load(paths[name]) for name in ("hazard", "what-data-cannot-tell", "selection")
    ]
    lessons = [*built_in, course[1]["mine"]]
    cells, names = json.loads(notebook(lessons))["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec(cell["source"], names)
        else:
            assert "<" not in cell["source"]
    assert names["world"].emigration.permanent == (0.1,) and names["data"].animals == 4800
    world = built_in[-1].setup(built_in[-1].stops(revealed=True)).scenario
    shown = selection_with_and_without(world, range(0, 21, 2))
    for line, force in names["forces"].items():
        assert force == pytest.approx(shown[line.replace(" ", "_")].to_numpy(), abs=1e-3)


def test_the_command_loses_no_file_and_explains_itself(cli, example):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    Path("own").mkdir()
    few = example.replace("step = 0.01", "step = 0.1")
    Path("own/mine.toml").write_text(few.replace("side.1", "sied.1"), encoding="utf-8")
    command = ("course", "--lessons", "own", "--jobs", 0, "--only")
    assert "is not empty" in cli(*command, "mine", "--out", "out").err
    assert 'Did you mean "mine"?' in cli(*command, "mien", "--out", "out").err
    assert "cannot be used as a folder" in cli(*command, "mine", "--out", "out/notes.txt").err
    failed = cli(*command, "mine", "--out", "out", "--force")
    assert "mine.toml, at emigration.permanent = 0:" in failed.err and '"side.1"?' in failed.err
    Path("own/mine.toml").write_text(few, encoding="utf-8")
    assert cli(*command, "mine", "--out", "out", "--force").status == 0
    assert Path("out/notes.txt").read_text() == "mine" and Path("out/index.html").exists()
