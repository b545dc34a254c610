"""Charts as files: PNG, SVG, and HTML that opens with no internet."""

import html
import io
import json
import os
import re
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import altair as alt
import vl_convert
from PIL import Image

from simlab.charts.theme import Chart
from simlab.support.calls import WrongArgument
from simlab.support.errors import InputError
from simlab.support.safe_files import atomic, check_free

_STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white;
       max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
p, li { max-width: 48rem; }
h2 { margin-top: 2.5rem; }
figure, .wide { margin: 1rem 0; overflow-x: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .5rem; text-align: right; border-bottom: 1px solid #ddd; }
th:first-child, td:first-child { text-align: left; }
.verdict { font-size: 1.35rem; line-height: 1.4; padding: .8rem 1.1rem; background: #eef5fa;
           border-left: 5px solid #0072B2; }
.caption { color: #555; font-size: 15px; margin-top: 0; }
summary { cursor: pointer; margin: .4rem 0; }
pre { background: #f5f5f5; padding: 1rem; white-space: pre-wrap; }
"""
_DRAW = """
for (const spec of document.querySelectorAll("figure > script")) {
  const place = spec.parentNode.appendChild(document.createElement("div"));
  const actions = {export: true, source: false, compiled: false, editor: false};
  vegaEmbed(place, JSON.parse(spec.textContent), {renderer: "svg", actions});
}
"""


def check_chart_path(path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Refuse now, before any long work, a path that a chart could not be saved to."""
    if Path(path).suffix.lower() not in (".png", ".svg", ".html"):
        raise InputError(f"{path}: end a chart's name in .png, .svg or .html.")
    return check_free(path, overwrite=overwrite)


def save_chart(chart: Chart, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a chart in the format that the name ends in."""
    path = check_chart_path(path, overwrite=overwrite)
    if not (isinstance(chart, alt.TopLevelMixin) or _is_vega_lite(chart)):
        raise WrongArgument(
            f"save_chart: chart is of type {type(chart).__name__}. Give one Altair chart, such as "
            'simlab.mortality_chart(fit.curves()) or study.charts()["zip"].'
        )
    content = render(chart, path.suffix.lower()[1:], title=path.stem)
    with atomic(path, overwrite=overwrite) as draft:
        draft.write_bytes(content)


def _is_vega_lite(chart: Any) -> bool:
    """Whether this is a chart's own dictionary, and not a dictionary of charts."""
    return isinstance(chart, dict) and not any(
        isinstance(part, alt.TopLevelMixin) for part in chart.values()
    )


def render(chart: Chart, kind: str, *, title: str = "simlab") -> bytes:
    """A chart, or its Vega-Lite dictionary, as the content of a png, svg or html file."""
    if kind == "html":
        return page(title, figure(chart)).encode()
    if kind == "svg":
        return vl_convert.vegalite_to_svg(_spec(chart), allowed_base_urls=[]).encode()
    spec = _spec(chart)
    scale = spec.get("usermeta", {}).get("png_scale", 2)  # a wide chart may ask for less
    drawn = vl_convert.vegalite_to_png(spec, scale=scale, allowed_base_urls=[])
    # A chart has few colours, and a palette of them makes the file a fifth of the size.
    picture, out = Image.open(io.BytesIO(drawn)).convert("RGB"), io.BytesIO()
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(out, "PNG", optimize=True)
    return out.getvalue()


def figure(chart: Chart) -> str:
    """A chart as a piece of HTML for `page`. No text in it can close the script that holds it."""
    spec = json.dumps(_spec(chart)).replace("<", "\\u003c")
    return f'<figure><script type="application/json">{spec}</script></figure>'


@cache
def bundling() -> Future[str]:
    """Vega's script, which takes a second or two to put together. Ask early, and do other work."""
    return ThreadPoolExecutor(1).submit(vl_convert.javascript_bundle)  # type: ignore[call-arg]


def page(title: str, body: str) -> str:
    """A whole page around the HTML `body`, with all that its figures need inside it."""
    library = re.sub(r"<(?=/script|!--)", r"\\x3c", bundling().result(), flags=re.I)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body>{body}\n<script>{library}</script>\n<script>{_DRAW}</script></body></html>\n"
    )


def _spec(chart: Chart) -> dict[str, Any]:
    with alt.data_transformers.enable("default", max_rows=None):
        text = json.dumps(
            chart if isinstance(chart, dict) else chart.to_dict(validate=False), ensure_ascii=False
        )
    # XML, and so SVG, cannot hold control characters; JSON writes them as these escapes.
    return json.loads(re.sub(r"(\\\\)|\\u00[01].|\\[bf]", lambda m: m[1] or "?", text))
