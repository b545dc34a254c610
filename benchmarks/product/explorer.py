"""The explorer: from a slider to its redrawn chart, and a class of 30 at once.

python -m benchmarks explorer
"""

import asyncio
import random
import shutil
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlencode

from benchmarks.harness import Finding, Unavailable, main

SESSIONS, SECONDS, PAUSE = 30, 60, (2.0, 6.0)
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
_ALL_FOUR = '["conflated-cjs","right-censoring","cause-specific-hmm","HMM, recovery known"]'
# From letting go of the slider to the frame after a chart's drawing has changed.
_STOPWATCH = """() => {
  const paths = () => [...document.querySelectorAll(".mark-line path")];
  const lines = () => paths().map(path => path.getAttribute("d")).join();
  const before = lines();
  window.lap = new Promise(done => addEventListener("pointerup", () => {
    const start = performance.now();
    const look = () => requestAnimationFrame(
      lines() && lines() !== before ? () => done(performance.now() - start) : look);
    look();
  }, {once: true, capture: true}));
}"""


@contextmanager
def serving(
    *options: str, folder: Path | None = None, log: IO[bytes] | None = None
) -> Iterator[str]:
    """Run `simlab app` on a free port of loopback, and give its address."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    start = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r}); "
    command = [sys.executable, "-P", "-c", f"{start}from apps.cli.main import main; main()", "app"]
    command += ["--no-browser", "--port", str(port), *options]
    server = subprocess.Popen(command, cwd=folder, stderr=log)
    try:
        while True:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
            if server.poll() is not None:
                raise RuntimeError("simlab app did not start.")
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.terminate()
        server.wait()


@contextmanager
def chromium() -> Iterator[Any]:
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        path = None
    if path is None:
        raise Unavailable("needs playwright, and the system's Chromium on the PATH")
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=path, args=_QUIET) as b,
    ):
        yield b


def slide(page: Any, label: str, share: float) -> None:
    """Click a slider's track, this share of the way along."""
    slider = page.get_by_test_id("stSlider").filter(has_text=label)
    box, thumb = slider.bounding_box(), slider.get_by_test_id("stSliderThumbValue").bounding_box()
    page.mouse.click(box["x"] + 7 + share * (box["width"] - 24), thumb["y"] + thumb["height"] + 6)


def _redraws(browser: Any, url: str) -> float:
    """The median milliseconds, over settings that the server has not met before."""
    page, laps = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.goto(url)
    page.wait_for_selector(".mark-line path", state="attached", timeout=180_000)
    for move in range(24):
        page.wait_for_timeout(500)
        page.evaluate(_STOPWATCH)
        slide(page, ("Hunting", "Frailty")[move % 2], 0.15 + 0.07 * (move // 2))
        laps.append(page.evaluate("Promise.race([lap, new Promise(r => setTimeout(r, 9e3, 9e3))])"))
    page.close()
    return statistics.median(laps[4:])


async def _student(url: str, seed: int, waits: list[float], errors: list[str]) -> None:
    """Speak Streamlit's protocol as a browser would: 30 real ones would swamp the machine."""
    from streamlit.proto.BackMsg_pb2 import BackMsg
    from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
    from websockets.asyncio.client import connect

    chance, sliders, query = random.Random(seed), {}, ""
    values: dict[str, float] = {}
    await asyncio.sleep(chance.uniform(0, PAUSE[1]))
    async with connect(f"ws{url[4:]}/_stcore/stream", max_size=None, proxy=None) as line:
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            request = BackMsg()
            request.rerun_script.query_string = query
            for name, value in values.items():
                request.rerun_script.widget_states.widgets.add(
                    id=name
                ).double_array_value.data.append(value)
            start, charts, reply = time.monotonic(), 0, ForwardMsg()
            await line.send(request.SerializeToString())
            while reply.WhichOneof("type") != "script_finished":
                reply = ForwardMsg.FromString(await asyncio.wait_for(line.recv(decode=False), 60))
                element = reply.delta.new_element
                charts += element.HasField("vega_lite_chart")
                if element.HasField("slider"):
                    sliders[element.slider.id] = element.slider
                if element.HasField("exception") or 'class="problem' in element.html.body:
                    errors.append(element.exception.message or element.html.body)
                if reply.HasField("page_info_changed"):
                    query = reply.page_info_changed.query_string
            if charts != 2 or (values and not query):
                errors.append(f"An answer had {charts} charts, at the address {query!r}.")
            waits += [time.monotonic() - start] * bool(values)
            await asyncio.sleep(chance.uniform(*PAUSE))
            slider = chance.choice(list(sliders.values()))
            stops = [
                slider.min + n * slider.step
                for n in range(round((slider.max - slider.min) / slider.step) + 1)
            ]
            now = values.get(slider.id, slider.value[0] if slider.value else None)
            values[slider.id] = chance.choice(
                [s for s in stops if now is None or abs(s - now) > 1e-9]
            )


async def _class(url: str) -> tuple[list[float], list[str]]:
    waits: list[float] = []
    errors: list[str] = []
    students = (_student(url, seed, waits, errors) for seed in range(SESSIONS))
    ends = await asyncio.gather(*students, return_exceptions=True)
    return waits, errors + [repr(end) for end in ends if end]


def run() -> Iterator[Finding]:
    with serving() as url:
        with chromium() as browser:
            usual = _redraws(browser, url)
            hard = _redraws(browser, f"{url}/?{urlencode({'use': _ALL_FOUR})}")
        yield Finding(
            "Slider to redrawn chart, median", f"{usual:.0f} ms", "about 300 ms", usual < 330
        )
        yield Finding("The same with recovery estimated too, under frailty", f"{hard:.0f} ms")
        waits, errors = asyncio.run(_class(url))
    prompt = sum(wait < 2 for wait in waits) / max(len(waits), 1)
    yield Finding(
        f"{SESSIONS} sessions, each moving a random slider every {PAUSE[0]:g} to {PAUSE[1]:g} s",
        f"{len(waits)} answers, median {statistics.median(waits or [0]) * 1000:.0f} ms, "
        f"{prompt:.1%} within 2 s, {len(errors)} errors {' '.join(errors[:1])}".strip(),
        "95% within 2 s, no error",
        prompt >= 0.95 and not errors,
    )


if __name__ == "__main__":
    main(run)
