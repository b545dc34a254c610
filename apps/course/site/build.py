"""Writing the course into a folder that opens with no server and no internet."""

import json
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import vl_convert

from apps.course import glossary, web
from apps.course.lesson import Lesson, load
from apps.course.site import positions
from apps.course.site.notebook import notebook
from apps.course.site.positions import Position
from apps.course.site.worksheet import Chapter, key, worksheet
from simlab import InputError
from simlab.study.worker import Crew
from simlab.support.safe_files import atomic

_BATCH = 12
"""Positions that a worker is given at a time."""


def build(
    paths: Mapping[str, Path],
    out: Path,
    *,
    jobs: int = 0,
    overwrite: bool = False,
    say: Callable[[str], None] = lambda _: None,
) -> None:
    """Write the course of these lesson files. With no `jobs`, the work is done in this process."""
    lessons = {name: load(path) for name, path in paths.items()}
    _prepare(out, overwrite)
    files = {name: web.read(name) for name in web.SITE}
    files["vega.js"] = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    chapters, contents = [], []
    with ExitStack() as stack:
        call: Callable[[Callable[[Any], Any], Any], Any] = lambda work, batch: work(batch)  # noqa: E731
        threads = ThreadPoolExecutor(max(jobs, 1))
        stack.callback(threads.shutdown, cancel_futures=True)
        if jobs:
            crew = Crew(jobs)
            stack.callback(crew.close)
            call = crew.call
        for number, (name, lesson) in enumerate(lessons.items(), start=1):
            grid = positions.grid(lesson)
            say(_progress(number, lesson, len(grid)))
            batches = [grid[start : start + _BATCH] for start in range(0, len(grid), _BATCH)]
            found: list[Position] = []
            for batch in threads.map(partial(call, partial(positions.work_out, lesson)), batches):
                if isinstance(batch, InputError):
                    raise InputError(f"{paths[name].name}, {batch}")
                found += batch
            script = f"lessons/{number}.js"
            files[script] = f"RESULTS[{number}] = {_script(positions.packed(found))};\n"
            contents.append(_described(name, number, lesson) | {"script": script})
            start, reveal = (found[grid.index(lesson.stops(revealed=r))] for r in (False, True))
            chapters.append(Chapter(number, lesson, start, reveal))
    files["contents.js"] = (
        f"const LESSONS = {_script(contents)};\nconst GLOSSARY = {_script(glossary.sections())};\n"
    )
    files |= {
        "worksheet.html": worksheet(chapters),
        "key.html": key(chapters),
        "notebook.ipynb": notebook(list(lessons.values())),
    }
    for name, content in ({k: v.encode() for k, v in files.items()} | web.fonts()).items():
        with atomic(out / name, overwrite=True) as draft:
            draft.write_bytes(content)


def _prepare(out: Path, overwrite: bool) -> None:
    """Refuse now, before the long work, a folder that could not be written afterwards."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        if not overwrite and any(path.is_file() for path in out.rglob("*")):
            raise InputError(
                f"{out} is not empty. Choose another folder, or give --force, which replaces the "
                "course's own files there and leaves all others."
            )
        (out / "lessons").mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out} cannot be used as a folder: {error.strerror}. Choose another."
        ) from None


def _progress(number: int, lesson: Lesson, count: int) -> str:
    thinned = any(
        len(stops) < slider.size
        for slider, stops in zip(lesson.sliders, positions.stops(lesson), strict=True)
    )
    coarser = " Its sliders had too many stops, and take larger steps." * thinned
    return f"{number}. {lesson.title}: {count:,} slider positions.{coarser}"


def _described(name: str, number: int, lesson: Lesson) -> dict[str, Any]:
    """All of a lesson that is the same wherever its sliders are."""
    start, reveal = lesson.stops(revealed=False), lesson.stops(revealed=True)
    sliders = [
        {
            "label": slider.label,
            "help": slider.help,
            "stops": stops,
            "start": stops.index(start[slider.key]),
            "reveal": stops.index(reveal[slider.key]),
        }
        for slider, stops in zip(lesson.sliders, positions.stops(lesson), strict=True)
    ]
    words = {"title", "part", "question", "story", "point", "prediction", "check"}
    return lesson.model_dump(include=words) | {
        "name": name,
        "number": number,
        "sliders": sliders,
        "methods": glossary.methods_of(lesson.setup(reveal).scenario) if lesson.compares else [],
    }


def _script(value: Any) -> str:
    """A value as JavaScript. A page opened from a file may load scripts, but may not read JSON."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return "JSON.parse('{}')".format(text.replace("\\", "\\\\").replace("'", "\\'"))
