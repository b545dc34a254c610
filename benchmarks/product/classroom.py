"""A class in real browsers: three students and a teacher, on a server on loopback.

python -m benchmarks classroom
"""

import re
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.harness import Finding, main
from benchmarks.product.course import press, serious_faults
from benchmarks.product.explorer import chromium, serving

_CHOICES = (1, 3, 1)
_PATIENCE = 240_000
_DOTS = "all => all.map(dot => dot.__data__.datum).filter(d => d.estimator.includes('conflated'))"


@contextmanager
def serving_a_class() -> Iterator[tuple[str, str]]:
    """The students' address, and the teacher's link as `simlab app` prints it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "said.txt")
        with path.open("wb") as log, serving("--class", log=log) as url:
            while not (link := re.search(r"http\S+key=\S+(?= )", path.read_text("utf-8"))):
                time.sleep(0.1)
            yield url, link[0]


def _tab(browser: Any, address: str) -> Any:
    """In a context of its own, which shares nothing with the others."""
    page = browser.new_context(viewport={"width": 1280, "height": 720}).new_page()
    page.set_default_timeout(_PATIENCE)
    page.goto(address)
    return page


def visit(browser: Any, url: str, link: str) -> Iterator[Finding]:
    teacher = _tab(browser, link)
    students = [_tab(browser, f"{url}/lessons?lesson=hunting") for _ in _CHOICES]
    for student, choice in zip(students, _CHOICES, strict=True):
        student.get_by_role("button", name="Reveal").wait_for()
        student.locator(".st-key-talk [role=radiogroup]").locator("label").nth(choice - 1).click()
    teacher.get_by_text("3 have predicted").wait_for()
    tally = [int(cell) for cell in teacher.locator(".tally td:last-child").all_inner_texts()]
    wanted = [_CHOICES.count(number) for number in range(1, len(tally) + 1)]
    yield Finding("The tally before the reveal", str(tally), str(wanted), tally == wanted)
    faults = serious_faults(teacher)

    own = []
    for student in students:
        student.get_by_role("link", name="Class study").click()
        student.get_by_role("button", name="Run my field study").wait_for()
        press(student, "Run my field study")
        said = student.locator("h1", has_text="In this study").inner_text()
        own += re.findall(r"finds (\S+),", said)
    teacher.get_by_text("Field studies", exact=True).click()
    teacher.get_by_text("of 3 hold the truth").first.wait_for()
    dots = teacher.eval_on_selector_all(".mark-symbol.role-mark path", _DOTS)
    piled = [f"{dot['estimate']:.3f}" for dot in dots]
    yield Finding("The pooled chart's dots", ", ".join(piled), ", ".join(own), piled == own)
    faults += serious_faults(teacher) + serious_faults(students[0])
    yield Finding("Serious faults that axe-core finds", str(faults or 0), "0", not faults)

    shut = "key" not in teacher.url and not students[0].get_by_text("Class view").count()
    for address in (f"{url}/teacher", f"{url}/teacher?key=guess", teacher.url):
        students[0].goto(address)
        shut &= students[0].inner_text("h1") == "This page is the teacher's."
    yield Finding(
        "A student at the teacher's address", "refused" * shut or "let in", "refused", shut
    )


def run() -> Iterator[Finding]:
    with serving_a_class() as (url, link), chromium() as browser:
        yield from visit(browser, url, link)


if __name__ == "__main__":
    main(run)
