"""One visit in a real browser. It is a single test, so that one server and browser serve it all."""

import tomllib
from contextlib import ExitStack
from urllib.parse import urljoin

import pytest

import simlab
from benchmarks.harness import Unavailable
from benchmarks.product import course
from benchmarks.product.explorer import chromium, serving, slide

PATIENCE = 240_000


def test_a_visit(tmp_path):
    for name in ("apps", "estimators", "scenarios"):  # a user's own, which must not hide ours
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise ImportError('the wrong one')")
    pytest.importorskip("axe_playwright_python")
    with ExitStack() as stack:
        try:
            browser = stack.enter_context(chromium())
        except Unavailable as reason:
            pytest.skip(str(reason))
        from playwright.sync_api import expect

        expect.set_options(timeout=PATIENCE)
        url = stack.enter_context(serving(folder=tmp_path))
        context, requests = browser.new_context(viewport={"width": 1280, "height": 720}), []
        context.set_default_timeout(PATIENCE)
        context.on("request", lambda request: requests.append(request.url))
        page = context.new_page()
        page.goto(url)
        a_slider_changes_the_chart_and_the_sentence(page, expect)
        page = a_copied_address_restores_the_view(page, expect)
        files_download(page)
        a_lesson_from_prediction_to_check(page, expect)
        an_upload_through_to_a_verdict(page, expect, tmp_path)
        assert all(request.startswith((url, "data:", f"blob:{url}")) for request in requests)


def lines(page):
    page.wait_for_selector(".mark-line path[d]", state="attached")
    return page.eval_on_selector_all(".mark-line path", "all => all.map(p => p.getAttribute('d'))")


def press(page, name):
    page.get_by_text(name, exact=True).locator("visible=true").first.click()


def a_slider_changes_the_chart_and_the_sentence(page, expect):
    expect(page.locator("h1")).to_have_text("Ignoring the cause of death hides 54% of the ageing.")
    expect(page.locator(".mark-text").get_by_text("0.068")).to_be_visible()
    before = lines(page)
    assert course.serious_faults(page) == []
    slide(page, "Hunting", 2 / 3)
    page.wait_for_url(lambda url: url.endswith("level=0.2"))
    row = simlab.bias(simlab.load_scenario("hunting", {"causes.hunting.level": 0.2})).iloc[0]
    expect(page.locator("h1")).to_contain_text(f"hides {-row['relative_bias']:.0%} of")
    expect(page.locator(".mark-text").get_by_text(f"{row['limit']:.3f}")).to_be_visible()
    assert lines(page) != before


def a_copied_address_restores_the_view(page, expect):
    press(page, "Field studies")
    page.get_by_label("Seed").fill("12")
    page.keyboard.press("Enter")
    page.wait_for_url(lambda url: url.endswith("seed=12"))
    press(page, "Run one field study")
    expect(page.locator("h1")).to_contain_text("In this study")
    sentence, address, copy = (
        page.locator(".headline").inner_text(),
        page.url,
        page.context.new_page(),
    )
    page.close()
    copy.goto(address)
    expect(copy.locator(".headline")).to_have_text(sentence, use_inner_text=True)
    expect(copy.get_by_test_id("stSliderThumbValue").first).to_have_text("0.20")
    expect(copy.get_by_label("Seed")).to_have_value("12")
    return copy


def files_download(page):
    press(page, "Download")
    files = {}
    for name in ("scenario.toml", "data.csv", "chart-1.svg"):
        with page.expect_download() as download:
            press(page, name)
        files[name] = download.value.path()
    scenario = simlab.load_scenario(tomllib.loads(files["scenario.toml"].read_text()))
    assert scenario.causes["hunting"].values == {"level": 0.2}
    assert simlab.read(files["data.csv"]) == simlab.simulate(scenario, seed=12).data
    assert "Censoring" in files["chart-1.svg"].read_text(encoding="utf-8")
    page.get_by_role("dialog").get_by_label("Close").click()


def a_lesson_from_prediction_to_check(page, expect):
    """By keyboard alone, once it is open."""
    press(page, "Lessons")
    expect(page.get_by_role("button", name="Reveal")).to_be_disabled()
    course.choose(page, 1)
    expect(page.get_by_role("button", name="Reveal")).to_be_enabled()
    course.press(page, "Reveal")
    expect(page.locator(".wrong")).to_contain_text("only the living can die")
    expect(page.locator(".st-key-evidence")).to_be_focused()
    expect(page.locator("h1")).to_contain_text("doubles every 3.5 years")
    expect(page.locator(".plot .point").nth(1)).to_be_visible()
    page.get_by_role("button", name="Pause").press("Enter")
    assert course.serious_faults(page) == []
    course.press(page, "Check yourself")
    expect(page.locator(".st-key-talk")).to_be_focused()
    expect(page.locator(".ask")).to_contain_text("Raise the hazard")
    course.choose(page, 2)
    expect(page.locator(".right")).to_contain_text("Right.")
    expect(page.get_by_role("button", name="Next lesson")).to_be_visible()
    course.press(page, "Next lesson")
    expect(page.locator("h1")).to_contain_text("Is an animal that you stop seeing")


def an_upload_through_to_a_verdict(page, expect, folder):
    changes = {"survey.occasions": 8, "survey.releases": 150, "causes.natural.rate": 0.6}
    data = simlab.simulate(simlab.load_scenario("tidy", changes)).data
    simlab.write(data, folder / "deer.inp")
    page.goto(urljoin(page.url, "data?step=compare"))
    expect(page.locator("h1")).to_have_text("Do your animals age?")
    page.locator("input[type=file]").set_input_files(folder / "deer.inp")
    page.get_by_role("button", name="Read this file").click()
    expect(page.locator("h1")).to_contain_text("1,050 animals over 8 occasions")
    press(page, "The same for all")
    press(page, "Use these ages")
    expect(page.locator(".headline")).to_contain_text("0 of unknown age")
    press(page, "Analyse")
    expect(page.locator("h1")).to_have_text("These animals age.")
