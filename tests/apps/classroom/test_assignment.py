import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simlab
from apps.classroom import mystery, truths

SMALL = ("--set", "survey.occasions=8", "--set", "survey.releases=60")


def assign(cli, *more, out="work", students=3):
    return cli("assign", "hunting", "--students", students, "--out", out, *SMALL, *more)


def test_nothing_handed_out_names_the_truth_and_no_run_repeats_another(cli):
    assert assign(cli).status == 0 and assign(cli, out="again").status == 0
    key = pd.read_csv("work/key.csv")
    assert key["truth"].between(0.06, 0.24).all() and key["truth"].nunique() > 1
    assert key["truth"].tolist() != pd.read_csv("again/key.csv")["truth"].tolist()
    for number, rate in zip(key["student"], key["truth"], strict=True):
        name = f"student-{number:02}"
        truth = Path(f"work/truths/{name}.toml")
        seed = int(re.search(r"--seed (\d+)", truth.read_text())[1])
        handed = sorted(Path("work/students", name).iterdir())
        assert [file.name for file in handed] == [f"{name}.csv", "task.html"]
        text = "".join(file.read_text(encoding="utf-8") for file in handed).lower()
        for secret in (f"{rate:.4f}", str(seed), "seed", "hides ageing", "gompertz"):
            assert secret not in text
        world, data = simlab.load_scenario(truth), simlab.read(handed[0])
        again = simlab.simulate(world, seed).data
        assert world.rate == rate
        assert sorted(map(bytes, data.sightings)) == sorted(map(bytes, again.sightings))


def test_the_order_of_the_rows_does_not_give_away_hidden_groups():
    groups = {"shy": {"share": 0.5, "survey": {"detection": 0.1}}, "bold": {"share": 0.5}}
    world = simlab.load_scenario("tidy", {"groups": groups, "survey.occasions": 8})
    data = truths.draw(world, truths.ranges_of(world), np.random.default_rng(1)).data
    first, second = np.array_split((data.sightings > 0).sum(axis=1), 2)
    assert abs(first.mean() - second.mean()) < 4 * first.std() * np.sqrt(2 / len(first))


def test_other_keys_vary_and_only_what_is_told_is_on_the_sheet(cli):
    recovery = "causes.hunting.recovery"
    done = assign(cli, "--vary", f"{recovery}=0.2:0.9", "--tell", recovery, "--seed", 5)
    drawn = pd.read_csv("work/key.csv")[recovery]
    assert "guesses this seed" in done.err and drawn.nunique() == 3
    assert f"{recovery} = {drawn[0]}" in Path("work/students/student-01/task.html").read_text(
        "utf-8"
    )
    told = simlab.load_scenario("work/truths/student-01.toml").estimators[-1]
    assert told.options == {"recovery": drawn[0]}


def test_an_assignment_is_replaced_only_by_force_and_answers_never(cli):
    assign(cli)
    key = Path("work/key.csv").read_text()
    Path("work/answers.csv").write_text("mine")
    assert "--force" in assign(cli).err and Path("work/key.csv").read_text() == key
    assert assign(cli, "--force", students=1).status == 0
    assert [path.name for path in Path("work/students").iterdir()] == ["student-01"]
    assert Path("work/answers.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--vary", "survey.detection=0.7:0.3"), "lower end first"),
        (("--vary", "survey.detection=0.5:1.5"), "survey.detection = 1.5"),
        (("--vary", "survey.detecton=0.3:0.5"), 'Did you mean "detection"'),
        (("--tell", "causes.natural.rate"), "that is the answer"),
        (("--tell", "causes"), "no number under this key"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(cli, options, message):
    assert message in assign(cli, *options).err and not Path("work").exists()


@pytest.mark.parametrize(
    ("suspect", "clue"),
    [
        ("transients", "seen again less often than others"),
        ("trap response", "next time more often than those"),
    ],
)
def test_a_mysterys_clues_point_to_its_suspect(monkeypatch, suspect, clue):
    monkeypatch.setattr(mystery, "SUSPECTS", {suspect: mystery.SUSPECTS[suspect]})
    assert clue in " ".join(mystery.clues(1).notes)
