"""A student's task sheet. It is made from their data, and is given nothing of the truth."""

from collections.abc import Mapping
from html import escape

from simlab import CaptureData
from simlab.data.summary import summarise

_STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; max-width: 44rem; margin: 2rem auto; padding: 0 1rem;
       color: #1c1c1c; background: white; }
h2 { font-size: 1.2rem; margin-bottom: 0; }
li { margin-bottom: .6rem; }
code { background: #f2f2f2; padding: 0 .25rem; }
table { border-collapse: collapse; width: 100%; table-layout: fixed; }
th, td { border: 1px solid #888; padding: .5rem; text-align: left; }
"""
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Data set {number}: how fast do these animals age?</title><style>{style}</style></head>
<body><main>
<h1>Data set {number}: how fast do these animals age?</h1>
<p>Your file, <code>{file}</code>, follows {animals:,.0f} marked animals over {occasions} occasions.
{deaths} The population is simulated, so your teacher knows how fast its animals age. It is yours
alone: your neighbour's answer may rightly differ.</p>
<p>Each row is an animal. Its <code>history</code> has a character for each occasion after the
letter h: 0 if it was not seen, and 1 (or the number of its state) if it was. <code>age</code> is
its age in years at marking, and is empty where nobody knows it.</p>
{told}
<h2>Your task</h2>
<ol>
<li>Look at the data: <code>simlab describe {file}</code>. How many animals are seen old?</li>
<li>Fit the usual model: <code>simlab fit {file} --estimator conflated-cjs</code>. What does it
take for granted? Do the data, or <code>simlab gof {file}</code>, speak against that?</li>
<li>Estimate the rate of ageing{subject} with a model that you can defend. The rate is the yearly
rise in the logarithm of the adult hazard: at 0.1 a year, the hazard doubles in about seven years.
<code>simlab analyse {file}</code> can help, and so can the page “Your data” of the explorer.</li>
<li>Name one thing that could make your estimate wrong, and say in which direction.</li>
</ol>
<h2>Hand in</h2>
<p>Give your estimate of the rate, and the limits of its 95% interval, as plain numbers.</p>
<table><tr><th>student</th><th>estimate</th><th>lower</th><th>upper</th></tr>
<tr><td>{number}</td><td></td><td></td><td></td></tr></table>
</main></body></html>
"""


def sheet(number: int, file: str, data: CaptureData, told: Mapping[str, object]) -> str:
    """`told` holds the values that the teacher chose to give away, by their keys."""
    summary = summarise(data)
    causes = ", ".join(f"{count:,.0f} ({name})" for name, count in summary.causes.items() if count)
    known = "".join(
        f"<li><code>{escape(f'{key} = {value}')}</code></li>" for key, value in told.items()
    )
    return _PAGE.format(
        style=_STYLE,
        number=number,
        file=file,
        animals=data.animals,
        occasions=data.occasions,
        deaths=escape(f"Deaths reported: {causes}." if causes else "No deaths were reported."),
        told=f"<h2>Known from other studies</h2><ul>{known}</ul>" if told else "",
        subject=escape(f" in {data.target} mortality" if causes else ""),
    )
