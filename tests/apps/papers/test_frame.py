import math
import sys

import pandas as pd
import pytest

import apps.papers
from apps.papers.frame import Comparison, Run, Untestable, se_of

PAPER = '''"""A made-up paper."""
import pandas as pd
from apps.papers.figures import Panel, sheet
from apps.papers.frame import Comparison, Section

def reproduce(run):
    line = pd.DataFrame({"series": "a", "x": [0, 1], "y": [1, 2]})
    yield Section(
        title="Table 1",
        data=f"{run.size(3, 30)} replicates.",
        twin=True,
        comparisons=[
            Comparison("slope", "0.50", 0.52, se=0.02, cause="Not needed."),
            Comparison("level", "1.0", 2.0, cause="A misprint."),
        ],
        tables={"More": line},
        figures={"figure-1": sheet("One", Panel(line, "Age", "Hazard"))},
    )
'''


@pytest.fixture
def paper(tmp_path, monkeypatch):
    (tmp_path / "made_up_2000.py").write_text(PAPER)
    monkeypatch.setattr(apps.papers, "__path__", [*apps.papers.__path__, str(tmp_path)])
    yield "made-up-2000"
    sys.modules.pop("apps.papers.made_up_2000", None)


@pytest.mark.parametrize(
    ("published", "ours", "se", "mcse", "gap", "verdict"),
    [
        ("0.5", 0.54, 0, 0, 0, "agrees"),
        ("0.50", 0.54, 0, 0, math.inf, "differs"),
        ("0.50", 0.6, 0.03, 0.04, 1.9, "agrees"),
        ("0.50", 0.37, 0.03, 0.04, 2.5, "near"),
        ("-10", -14, 1, 0, 3.5, "differs"),
        ("1", math.nan, 0, 0, math.nan, "no answer"),
    ],
)
def test_the_verdict_rule(published, ours, se, mcse, gap, verdict):
    row = Comparison("x", published, ours, se, mcse)
    assert (row.gap, row.verdict) == (pytest.approx(gap, nan_ok=True), verdict)


@pytest.mark.parametrize("ours", [1.0, 9.0])
def test_an_untestable_figure_neither_agrees_nor_differs(ours):
    row = Comparison("x", "1.0", ours, cause=Untestable("Assumed.")).to_dict()
    assert (row["verdict"], row["cause"]) == ("not testable", "Assumed.")


def test_draws_give_both_errors_and_missing_ones_are_counted():
    row = Comparison.of_draws("x", "2.0", [1, 2, 3, math.nan], mean_of=4)
    assert (row.ours, row.se, row.mcse) == pytest.approx((2, 0.5, 3**-0.5))
    assert row.what == "x (3 of 4 gave one)"
    assert Comparison.of_draws("x", "2.0", [math.nan] * 2).verdict == "no answer"
    assert se_of(-1.96, 1.96) == pytest.approx(1, abs=1e-4)


def test_a_median_ignores_wild_draws():
    row = Comparison.of_draws("x", "3", [1, 2, 3, 4, 1e9], median=True)
    assert (row.what, row.ours, row.se) == ("x, median", 3, pytest.approx(2 / 1.349))
    assert row.mcse == pytest.approx(row.se * (math.pi / 2 / 5) ** 0.5)


def test_counts_and_claims():
    row = Comparison.of_count("x", 0, 25, [True] * 25)
    assert (row.published, row.ours, row.se, row.mcse) == ("0", 100, 10, 10)
    assert [Comparison.of_claim("x", holds).verdict for holds in (1, 0)] == ["agrees", "differs"]


def test_workers_keep_the_order_and_report_progress():
    steps = []
    with Run(jobs=2, progress=lambda *step: steps.append(step)) as run:
        assert run.map(math.sqrt, [9, 4, 1]) == [3, 2, 1]
    assert steps == [(1, 3), (2, 3), (3, 3)]


def test_the_report_names_twins_and_the_causes_of_disagreements_only(cli, paper):
    out = cli("reproduce", paper).out
    assert "A twin" in out and "3 replicates" in out
    assert "differs [1]" in out and "[1] A misprint." in out and "Not needed" not in out
    assert "Verdicts: agrees 1, differs 1" in out


def test_json_and_figures(cli, paper, tmp_path):
    result = cli("reproduce", paper, "--full", "--json", "--out", "figures").json
    (section,) = result["sections"]
    assert section["data"].endswith("30 replicates.")
    assert pd.DataFrame(section["comparisons"])["verdict"].tolist() == ["agrees", "differs"]
    assert (tmp_path / section["figures"][0]).read_bytes().startswith(b"\x89PNG")
    again = cli("reproduce", paper, "--out", "figures")
    assert (again.status, again.out) == (2, "") and "--force" in again.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["made-up"], 'Did you mean "made-up-2000"'),
        (["made-up-2000", "--data", "deer.txt"], "Leave --data out"),
        (["made-up-2000", "--out", "made_up_2000.py"], "Name a folder"),
    ],
)
def test_bad_input(cli, paper, arguments, message):
    outcome = cli("reproduce", *arguments)
    assert outcome.status == 2 and message in outcome.err
