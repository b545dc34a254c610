"""Runs the manual's examples, each page in an empty folder.

A block with `title="NAME"` is written to that file. Python blocks run in one namespace a page.
In `sh` blocks, each line that starts with `simlab` is run. Other blocks are only shown.
"""

import re
import shlex
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if block[1] or block[0] in ("python", "sh")]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_the_examples_run(page, cli, monkeypatch):
    namespace = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", namespace)
    monkeypatch.syspath_prepend(Path.cwd())
    for language, title, text in examples(page):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), vars(namespace))
        else:
            for line in re.findall(r"^simlab (.*)", text.replace("\\\n", " "), re.MULTILINE):
                command, _, target = line.partition(" > ")
                done = cli(*shlex.split(command, comments=True))
                assert done.status == 0, f"simlab {line}\n{done.err}"
                if target:
                    Path(target.split()[0]).write_text(done.out, encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose)
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)
