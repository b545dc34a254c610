"""Each paper at a tiny size. Bounds on noisy figures are in the report's own standard errors."""

import ast
from pathlib import Path

import pytest

import apps.papers
import simlab
from apps.papers import choquet_2011, gaillard_2004, roe_deer
from apps.papers.frame import Run
from apps.papers.koons_2014 import box_1, deer, geese, table_1
from apps.papers.peron_2010 import appendix_s2, figure_1, gulls

TINY = Run(replicates=2)
FRAME = {"__init__.py", "frame.py", "figures.py", "koons_2014/box_1.py"}
"""The shared frame, and Box 1, whose calculation the explorer uses too."""


def rows(section):
    for chart in section.figures.values():
        assert chart.to_dict(validate=False)["datasets"]
    return {row.what: row for row in section.comparisons}


def within_noise(*comparisons):
    """Four published standard errors: our own are too rough at this size to lean on."""
    return all(abs(row.ours - float(row.published)) < 4 * row.se for row in comparisons)


@pytest.fixture(scope="module")
def field(shared):
    return roe_deer.read(shared / "field" / "roe-deer.txt")


def test_papers_use_only_the_public_library():
    folder = Path(apps.papers.__file__).parent
    for path in set(folder.rglob("*.py")) - {folder / name for name in FRAME}:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", "") or "", *(alias.name for alias in node.names)]
                assert not any(n.startswith(("simlab.", "estimators")) for n in names), path
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "simlab":
                assert node.attr in simlab.__all__, path


def test_koons_table_1_is_identified_only_with_a_common_intercept_or_known_recovery():
    a, b = table_1.sections(TINY)
    assert len(a.comparisons) == 16 and within_noise(*a.comparisons)
    (table,) = b.tables.values()
    identified = table.set_index("model")["identified, %"]
    assert identified[table_1.IDENTITY] == 0 and b.comparisons[-1].ours == 0
    assert (identified.filter(regex="one intercept|known") == 100).all()


def test_conflation_biases_known_fates_too():
    (table,) = table_1.known_fate().tables.values()
    _, truth, by_cause, conflated, pooled, ignored = (column for _, column in table.items())
    assert list(by_cause) == pytest.approx(list(truth), abs=1e-4)
    assert abs(conflated - truth).max() > 0.3
    # From an independent implementation.
    assert list(pooled) == pytest.approx([0.522, 0.489, 0.378, 0.314], abs=6e-4)
    assert list(ignored) == pytest.approx([0.507, 0.507, 0.348, 0.348], abs=6e-4)


def test_the_more_geese_are_hunted_the_more_ageing_is_hidden():
    section = geese.section(TINY)
    found = rows(section)
    assert section.twin and within_noise(found["Rate by cause"], found["Rate, conflated"])
    assert found["AIC saved by telling causes apart"].verdict == "not testable"
    (table,) = section.tables.values()
    assert table["rate"].is_monotonic_decreasing and table["rate"].max() < geese.RATE


def test_the_deer_twin():
    section = deer.section(Run(replicates=8), None)
    assert section.twin and within_noise(rows(section)["Slope, conflated, median"])


def test_the_real_deer_lose_48_percent_of_their_senescence_in_the_papers_model(field):
    section = deer.section(TINY, field)
    found = rows(section)
    assert not section.twin
    assert [found[name].gap for name in ("Females", "Recaptured", "Killed by people")] == [0] * 3
    # From an independent refit.
    assert found["Senescence lost, %"].ours == pytest.approx(48.1, abs=0.05)
    assert found["Slope by cause"].ours / deer.AGE_SD == pytest.approx(0.4728, abs=1e-4)


def test_box_1_and_perons_figure_1_hold():
    found = rows(box_1.section()) | rows(figure_1.section())
    assert [row.gap for row in found.values()] == [0] * 4


def test_gaillards_twins_give_back_their_laws():
    *tables, choice = gaillard_2004.reproduce(TINY)
    for found in map(rows, tables):
        names = ("Initial mortality", "Rate of senescence", "Survival at 2 to 7")
        assert within_noise(*(found[name] for name in names))
    assert len(tables) == 4 and not rows(choice)
    assert [len(table) for table in choice.tables.values()] == [8]


def test_gaillards_weibull_twin_is_exactly_weibull():
    population = gaillard_2004.POPULATIONS[1]
    model = gaillard_2004._model(population, gaillard_2004.WEIBULL)
    asked = {"estimators": [model], "estimands": ["mortality@2", "mortality@12"]}
    worst = {
        law: simlab.bias(world.replace(asked), parts=False)["bias"].abs().max()
        for law, world in gaillard_2004.twins(population).items()
    }
    assert worst["Weibull"] < 1e-5 < 0.01 < worst["Gompertz"]


def test_choquets_printed_estimates_disagree_with_the_text():
    printed, twin = choquet_2011.reproduce(TINY)
    # From an independent implementation.
    expected = [0.026, 9.35, 9.35, 12.81, 0.51]
    assert [row.ours for row in printed.comparisons] == pytest.approx(expected, abs=0.01)
    assert printed.comparisons[-1].verdict == "not testable"  # the paper says "about"
    found = rows(twin)
    assert twin.twin and within_noise(found["b (pace)"], found["Onset of senescence"])


def test_choquets_table_on_the_real_deer(cli, shared):
    path = shared / "field" / "roe-deer.txt"
    arguments = ("--data", path, "--replicates", 2, "--jobs", 0, "--json")
    section = cli("reproduce", "choquet-2011", *arguments).json["sections"][-1]
    found = {row["what"]: row for row in section["comparisons"]}
    assert not section["twin"] and found["Fawns"]["ours"] == 479
    assert found["Onset of senescence"]["ours"] == pytest.approx(8.96, abs=0.005)
    assert section["tables"]["The ranking"][0]["model"] == "RAW"


@pytest.mark.parametrize("paper", ["koons-2014", "choquet-2011"])
@pytest.mark.parametrize("text", ["1012 1;\n1100 1;\n", "not histories"])
def test_another_file_is_refused_before_any_work(cli, tmp_path, paper, text):
    (tmp_path / "other.inp").write_text(text)
    outcome = cli("reproduce", paper, "--data", "other.inp")
    assert (outcome.status, outcome.out) == (2, "") and "use simlab fit" in outcome.err


def test_no_gull_model_fits_worse_than_one_nested_in_it(monkeypatch):
    assert gulls._worse_than_nested({name: row[1] for name, row in gulls.TABLE_2.items()}) == 5
    few = {name: gulls.TABLE_2[name] for name in ("-", "E", "D", "DE", "DEA")}
    monkeypatch.setattr(gulls, "TABLE_2", few)
    section = gulls.section(Run(replicates=1))
    found = rows(section)
    assert "2 models fit worse" in section.notes[-1] and section.notes[-1].endswith(" 0 do.")
    assert found["Importance of age effect"].verdict == "not testable"
    assert within_noise(found["Survival from 2 to 14"], found["Slope after 14"])


def test_two_kinds_of_sighting_reveal_the_detection_classes():
    one, _, three, whole = appendix_s2.sections(Run(replicates=1))
    for section in (one, three):
        assert rows(section)["Importance of detection classes"].ours > 0.999
    assert not rows(whole)
    assert whole.notes[-1].startswith("30 fits took") and " 0 gave no answer" in whole.notes[-1]
