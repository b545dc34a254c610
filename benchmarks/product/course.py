"""The static course: its build, a visit to each lesson, and every sentence at every position.

python -m benchmarks course
"""

import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from apps.course import lesson as files
from apps.course.lesson import Lesson
from apps.course.site.build import build
from apps.course.site.positions import grid
from benchmarks.harness import Finding, Unavailable, main
from benchmarks.product._claims import untruths
from benchmarks.product.explorer import chromium
from simlab.study.venues import cores

_MOST_TABS = 40
# For each step of each slider: from its input event to the end of the frame that shows the result.
_DRAG = """async () => {
  const laps = [];
  for (const input of document.querySelectorAll(".sliders input")) {
    const from = input.value;
    for (let stop = 0; stop <= +input.max; stop++) {
      await new Promise(requestAnimationFrame);
      const start = performance.now();
      input.value = stop;
      input.dispatchEvent(new Event("input"));
      await page.drawn;
      await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
      laps.push(performance.now() - start);
    }
    input.value = from;
  }
  return laps;
}"""


@contextmanager
def offline_page(browser: Any, **options: Any) -> Iterator[Any]:
    """A page with the network off, which must neither ask for it nor meet an error."""
    options = {"viewport": {"width": 1280, "height": 720}} | options
    context, faults = browser.new_context(offline=True, **options), []
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(str(error)))

    def failed(request: Any) -> None:
        """Leaving a page may cut short the loading of its own files, which is no fault."""
        if not (request.url.startswith("file:") and request.failure == "net::ERR_ABORTED"):
            faults.append(f"{request.url}: {request.failure}")

    page.on("requestfailed", failed)
    yield page
    context.close()
    assert not faults, faults


def open_lesson(page: Any, site: Path, name: str) -> None:
    page.goto(f"{(site / 'index.html').as_uri()}#lesson={name}")
    page.wait_for_function("name => document.querySelector('main').dataset.ready == name", arg=name)


def tab_to(page: Any, selector: str, words: str = "") -> None:
    """Press Tab until the focus is on such an element."""
    arrived = "([s, w]) => (e => e.matches(s) && e.textContent.includes(w))(document.activeElement)"
    for _ in range(_MOST_TABS):
        page.keyboard.press("Tab")
        if page.evaluate(arrived, [selector, words]):
            return
    raise AssertionError(f"The keyboard cannot reach {selector} {words}.")


def press(page: Any, words: str) -> None:
    tab_to(page, "button, a", words)
    page.keyboard.press("Enter")


def choose(page: Any, number: int) -> None:
    tab_to(page, "[type=radio]")
    for key in ["Space", *["ArrowDown"] * (number - 1)]:
        page.keyboard.press(key)


def by_keyboard(page: Any, lesson: Lesson) -> Iterator[str]:
    """Do the open lesson with no mouse, predicting wrongly. It pauses at each step, by name."""
    assert page.inner_text("h1") == lesson.question
    yield "predict"
    guess = lesson.prediction.answer % len(lesson.prediction.choices) + 1
    choose(page, guess)
    press(page, "Reveal")
    assert page.evaluate("document.activeElement.tagName") == "H1"
    assert lesson.prediction.hint(guess) in page.inner_text(".wrong")
    yield "explore"
    revealed = page.inner_text(".headline")
    tab_to(page, ".sliders input")
    page.keyboard.press("Home" if lesson.sliders[0].start == lesson.sliders[0].min else "End")
    assert page.inner_text(".headline") != revealed
    press(page, "Check yourself")
    choose(page, lesson.check.answer)
    press(page, "Answer")
    assert page.inner_text(".right").startswith("Right.")
    yield "check"


def serious_faults(page: Any) -> list[tuple[str, str]]:
    """What axe-core finds serious or critical: each rule, with the HTML that breaks it."""
    try:
        from axe_playwright_python.sync_playwright import Axe  # type: ignore[import-untyped]
    except ImportError:
        raise Unavailable("needs axe-playwright-python") from None
    options = {"resultTypes": ["violations"], "preload": False}  # it cannot preload from a file
    return [
        (fault["id"], node["html"])
        for fault in Axe().run(page, options=options).response["violations"]
        for node in fault["nodes"]
        if node["impact"] in ("serious", "critical")
    ]


def visit(site: Path, lessons: dict[str, Lesson]) -> Iterator[Finding]:
    laps, faults = {}, []
    with chromium() as browser:
        with offline_page(browser, reduced_motion="reduce") as page:
            for name in lessons:
                open_lesson(page, site, name)
                choose(page, 1)
                press(page, "Reveal")
                laps[name] = page.evaluate(_DRAG)
        for scheme in ("light", "dark"):
            with offline_page(browser, color_scheme=scheme, reduced_motion="reduce") as page:
                for name, lesson in lessons.items():
                    open_lesson(page, site, name)
                    for _ in by_keyboard(page, lesson):
                        faults += serious_faults(page)
                for other in ("index.html", "index.html#glossary", "worksheet.html", "key.html"):
                    page.goto(f"{site.as_uri()}/{other}")
                    page.wait_for_selector("h1")
                    faults += serious_faults(page)
    yield Finding(
        "Lessons done by keyboard alone, from a file, with the network off", f"{len(laps)}"
    )
    yield Finding(
        "Serious or critical faults by axe-core, at each step, light and dark",
        f"{len(faults)} {faults[:1] or ''}".strip(),
        "0",
        not faults,
    )
    every = sorted(lap for own in laps.values() for lap in own)
    slowest = max(laps, key=lambda name: statistics.median(laps[name]))
    usual, rare = statistics.median(laps[slowest]), every[int(0.95 * len(every))]
    yield Finding(
        f"Slider to painted frame, over {len(every)} steps",
        f"median {statistics.median(every):.0f} ms, 95% within {rare:.0f} ms; "
        f"the slowest lesson ({slowest}) {usual:.0f} ms",
        "50 ms",
        max(usual, rare) <= 50,
    )


def walk(lessons: dict[str, Lesson]) -> Finding:
    positions = [(name, one, moved) for name, one in lessons.items() for moved in grid(one)]
    false = [sentence for position in positions for sentence in untruths(*position)]
    return Finding(
        f"Sentences that are false of their numbers, at all {len(positions):,} slider positions",
        f"{len(false)} {' '.join(false[:3])}".strip(),
        "0",
        not false,
    )


def run() -> Iterator[Finding]:
    paths = files.paths()
    lessons = {name: files.load(path) for name, path in paths.items()}
    with tempfile.TemporaryDirectory() as folder:
        site, start = Path(folder), time.monotonic()
        build(paths, site, jobs=cores())
        seconds = time.monotonic() - start
        size = sum(path.stat().st_size for path in site.rglob("*.*")) / 1e6
        yield Finding(f"Build, on {cores()} cores", f"{seconds:.0f} s", "300 s", seconds < 300)
        yield Finding("Size", f"{size:.1f} MB", "25 MB", size < 25)
        yield from visit(site, lessons)
    yield walk(lessons)


if __name__ == "__main__":
    main(run)
