"""multistate-hmm against MARK, E-SURGE, marked and an independent fit, on published data.

Their links describe survival, so a logit of mortality here has the opposite sign.
"""

import numpy as np
import pytest
from scipy.special import logit

import simlab

MOVES = [(1, 2), (1, 3), (2, 1), (2, 3), (3, 1), (3, 2)]
MARKS = "++=both,+-=first,-+=second"


@pytest.fixture(scope="module")
def read(shared):
    return lambda name, **options: simlab.read(shared / "states" / name, **options)


def fit(data, deviance, mortality="~ 1", **options):
    found = simlab.fit(data, "multistate-hmm", link="logit", mortality=mortality, **options)
    assert found.deviance == pytest.approx(deviance, abs=0.002)
    return found


def chances(found, name):
    """The estimates of one quantity, level by level in the order of their names."""
    named = sorted(key for key in found.estimates if key.partition("(")[0] == name)
    return np.array([found.estimates[key].estimate for key in named])


def logits(found, name):
    """Estimates and standard errors of the same, on the logit scale."""
    named = [
        value for key, value in sorted(found.estimates.items()) if key.partition("(")[0] == name
    ]
    return np.ravel([(logit(e.estimate), e.se / e.estimate / (1 - e.estimate)) for e in named])


def near(*values, abs=1.5e-4):
    return pytest.approx(values, abs=abs)


@pytest.mark.parametrize(
    ("mortality", "detection", "deviance", "survival", "seen", "moves"),
    [
        (
            "~ 1",
            "~ 1",
            73762.3506,
            [0.6745],
            [0.4156],
            [0.2416, 0.0053, 0.1175, 0.0217, 0.0552, 0.2817],
        ),
        (
            *("~ state", "~ 1", 73743.0580, [0.6727, 0.6834, 0.6381], [0.4167]),
            [0.2409, 0.0053, 0.1178, 0.0220, 0.0547, 0.2786],
        ),
        (
            *("~ state", "~ state", 73693.2674, [0.6539, 0.6849, 0.6711], [0.4715, 0.4081, 0.3380]),
            [0.2584, 0.0066, 0.1073, 0.0253, 0.0455, 0.2576],
        ),
    ],
)
def test_the_geese_at_three_sites(read, mortality, detection, deviance, survival, seen, moves):
    found = fit(read("geese.csv", alive="1,2,3"), deviance, mortality, detection=detection)
    assert found.status == "ok" and found.n_parameters == len(survival + seen + moves)
    assert 1 - chances(found, "natural") == near(*survival)
    assert chances(found, "detection") == near(*seen)
    assert [found.estimates[f"moves(state={a}, to={b})"].estimate for a, b in MOVES] == near(*moves)
    if detection == "~ state":
        assert logits(found, "natural") == near(-0.6363, 0.0333, -0.7763, 0.0248, -0.7132, 0.0514)
        assert logits(found, "detection") == near(-0.1142, 0.0474, -0.3720, 0.0286, -0.6722, 0.0643)


def test_the_sooty_shearwaters_whose_state_is_often_unknown(read):
    data = read("sooty-uncertain.csv", alive="1=nonbreeder,2=breeder,3=unknown")
    found = fit(data, 7064.6691, "~ state", detection="~ state")
    published = {
        "initial(state=nonbreeder)": (0.70422, 0.0281),
        "natural(state=nonbreeder)": (1 - 0.81404, 0.0164),
        "natural(state=breeder)": (1 - 0.83749, 0.0191),
        "moves(state=nonbreeder, to=breeder)": (0.21940, 0.0253),
        "moves(state=breeder, to=nonbreeder)": (0.22647, 0.0489),
        "detection(state=nonbreeder)": (0.56464, 0.0284),
        "detection(state=breeder)": (0.59772, 0.0324),
        "uncertain(state=nonbreeder)": (1 - 0.18780, 0.0138),
        "uncertain(state=breeder)": (1 - 0.73758, 0.0552),
    }
    assert set(found.estimates) == set(published)
    for name, figures in published.items():
        assert (found.estimates[name].estimate, found.estimates[name].se) == near(*figures)


@pytest.mark.parametrize(
    ("marks", "deviance", "survival", "seen", "loss"),
    [
        ({}, 3912.0633, [2.2507, 0.2355], -0.5593, [0.0027, 0.0580]),
        ({"loss": "~ mark"}, 3901.5416, [2.2438], -0.5592, [-0.1601, None, 0.1783]),
        (
            *({"loss": "~ mark", "dependent": True}, 3643.6983, [2.3628, 0.2357], -0.4634),
            [-2.0552, 0.1950, -0.9590, 0.1163],
        ),
        ({"loss": "~ since_marking"}, 3902.6739, [2.3351], -0.5899, []),
    ],
)
def test_the_loss_of_two_tags(read, marks, deviance, survival, seen, loss):
    data = read("tagloss.csv", alive=f"{MARKS},--=none")
    detection = {"fixed": {"state == 'none' and perm == 'no'": 0}}
    found = fit(data, deviance, detection=detection, double_marks=marks or True)
    assert (logits(found, "natural") * [-1, 1])[: len(survival)] == near(*survival, abs=3e-4)
    assert logits(found, "detection")[:1] == near(seen)
    for ours, theirs in zip(logits(found, "double_marks.loss"), loss, strict=False):
        assert theirs is None or ours == pytest.approx(theirs, abs=2e-4)
    if not loss:
        start, slope = (
            found.estimates[f"double_marks.loss[{c}]"] for c in ("Intercept", "since_marking")
        )
        assert (start.estimate, slope.estimate, slope.se) == near(-0.1482, 0.2571, 0.0846)
    if "dependent" in marks:
        odds = found.estimates["double_marks.dependence"]
        assert (np.log(odds.estimate), odds.se / odds.estimate) == near(3.0318, 0.2323, abs=3e-4)


def test_the_loss_of_two_tags_when_nothing_else_tells_an_animal(read):
    data = read("tagloss.csv", alive=MARKS, missed="--")
    found = fit(data, 2248.9255, double_marks={"loss": "~ mark"})
    assert [*logits(found, "natural"), logits(found, "detection")[0]] == near(
        0.1894, 0.1005, -0.0171
    )
    assert logits(found, "double_marks.loss")[::2] == near(-2.1632, -1.0430)
    plain = fit(data.replace(sightings=np.minimum(data.sightings, 1), kinds=["seen"]), 1730.2692)
    assert [*logits(plain, "natural"), logits(plain, "detection")[0]] == near(
        0.2908, 0.0922, 0.0220
    )


def test_brownies_mallards_which_are_only_ever_found_dead(read):
    data, young = read("brownie.csv", coding="live-dead", age="Young=0,Adult=1"), "~ C(age < 1)"
    found = fit(data, 20755.7279, young, detection=0, recovery=young)
    values = found.tables()["values"].assign(young=lambda t: t["where"] == "age=0")
    by_age = values.groupby(["quantity", "young"])["estimate"].mean()
    assert 1 - by_age["natural"].to_numpy() == near(0.6494, 0.5366)
    assert by_age["recovery.natural"].to_numpy() == near(0.1942, 0.2222)

    trend = fit(data, 20758.4166, young, detection=0, recovery="~ I(year - 1)")
    start, change, *recovery = trend.tables()["coefficients"]["estimate"]
    assert 1 / (1 + np.exp([start, start + change])) == near(0.6514, 0.4995)
    assert recovery == near(-1.4060, 0.00688)


def test_burnhams_model_of_animals_that_leave_for_good_and_are_still_found_dead(read):
    data, young = read("ld1.csv", coding="live-dead", age="young=0,adult=1"), "~ C(age < 1)"
    found = fit(data, 97644.8310, young, permanent=young)
    values = found.tables()["values"].assign(young=lambda t: t["where"] == "age=0")
    by_age = values.groupby(["quantity", "young"])["estimate"].mean()
    assert 1 - by_age[["natural", "permanent"]].to_numpy() == near(0.7949, 0.3916, 0.8812, 0.5773)
    assert by_age[["detection", "recovery.natural"]].to_numpy() == near(0.5138, 0.5978)

    in_general_form = {"states": ["seen", "away"], "moves": {"seen -> away": "~ 1", "others": 0}}
    level = fit(data, 103035.6148, **in_general_form).table()["estimate"].to_numpy()
    assert level == near(1 - 0.6607, 0.4771, 0.5464, 1 - 0.9037)


def test_the_shelduck_at_three_sites_with_recoveries(read):
    detection = {"formula": "~ state", "fixed": {"year == 6": 0}}
    found = fit(
        read("shelduck.csv", coding="live-dead"), 14605.6670, "~ state", detection=detection
    )
    assert 1 - chances(found, "natural") == near(0.5621, 0.4809, 0.5641)
    assert chances(found, "detection") == near(0.2183, 0.0974, 0.2751)
    assert chances(found, "recovery.natural") == near(0.1031)
    assert chances(found, "moves") == near(0.0060, 0.0060, 0.0453, 0.0399, 0.0125, 0.0377)
