"""multistate-hmm as a user meets it, on a colony that the test itself lives out."""

import numpy as np
import pytest
from scipy.special import expit

import simlab
from estimators.capture import paths
from estimators.many_states import model as engine

IMMATURE, BREEDER, SKIPPING, DEAD = range(4)
SEABIRD = {"recruitment": True, "skipping": "~ age"}


@pytest.fixture(scope="module")
def colony():
    """Chicks ringed in 10 years and watched for 18; and the state of each in every year."""
    random, born = np.random.default_rng(1), np.repeat(np.arange(10), 800)
    states = np.full((len(born), 18), -1)
    states[np.arange(len(born)), born] = IMMATURE
    for t in range(17):
        age, now, luck = t - born, states[:, t], random.random(len(born))
        after = np.select(
            [now == IMMATURE, now == BREEDER, now == SKIPPING],
            [
                np.where((age >= 2) & (luck < 0.4), BREEDER, IMMATURE),
                np.where(luck < expit(-2.5 + 0.15 * age), SKIPPING, BREEDER),
                np.where(luck < 0.5, BREEDER, SKIPPING),
            ],
            DEAD,
        )
        survives = random.random(len(born)) < np.exp(
            -0.05 * np.exp(0.1 * age) * np.expm1(0.1) / 0.1
        )
        states[:, t + 1] = np.where(age >= 0, np.where(survives, after, DEAD), states[:, t + 1])
    seen = (states == BREEDER) & (random.random(states.shape) < 0.8)
    seen[np.arange(len(born)), born] = True
    return simlab.CaptureData(seen.astype(int), age=0), states, np.arange(18) - born[:, None]


@pytest.fixture(scope="module")
def seabird(colony):
    return simlab.fit(colony[0], "multistate-hmm", **SEABIRD)


@pytest.fixture(scope="module")
def sites():
    random = np.random.default_rng(2)
    place = np.cumsum(random.choice(3, (600, 7), p=[0.7, 0.2, 0.1]), axis=1) % 3 + 1
    alive = np.cumprod(random.random(place.shape) < 0.85, axis=1) * (
        random.random(place.shape) < 0.6
    )
    alive[:, 0] = 1
    sex = random.choice(["f", "m"], len(place))
    return simlab.CaptureData(place * alive, age=1, kinds=("a", "b", "c"), covariates={"sex": sex})


def fit(data, **options):
    return simlab.fit(data, "multistate-hmm", **{"law": "constant"} | options)


def test_late_recruitment_and_skipped_breeding_are_found_with_the_rate(seabird, colony):
    truths = {"rate": 0.1, "detection": 0.8, "recruitment": 0.4, "return": 0.5}
    truths |= {"skipping[Intercept]": -2.5, "skipping[age]": 0.15}
    for name, truth in truths.items():
        assert abs(seabird.estimates[name].estimate - truth) < 3.5 * seabird.estimates[name].se
    assert seabird.status == "ok" and not seabird.misfit
    assert any("before age 3" in note for note in seabird.notes)
    plain = simlab.fit(colony[0], "cause-specific-hmm")
    assert simlab.rank({"states": seabird, "plain": plain}).best.deviance == seabird.deviance


def test_the_tables_by_age_follow_the_true_states(seabird, colony):
    _, states, age = colony
    tables = seabird.tables()
    breeding = tables["breeding"].set_index(["among", "age"])
    shares = tables["states"].set_index(["state", "age"])["estimate"]
    for years in (4, 8, 12):
        young, breeds, skips = np.bincount(states[age == years])[:DEAD]
        for among, whole in {
            "all alive": young + breeds + skips,
            "recruited": breeds + skips,
        }.items():
            row = breeding.loc[among, years]
            assert row["lower"] < row["estimate"] < row["upper"]
            noise = np.hypot(row["se"], 0.5 / np.sqrt(whole))
            assert abs(row["estimate"] - breeds / whole) < 3.5 * noise
        assert shares["breeder", years] == pytest.approx(
            breeding.loc[("all alive", years), "estimate"]
        )
    assert shares.groupby("age").sum().to_numpy() == pytest.approx(1)
    skipping = tables["moves"].query("`from` == 'breeder' and to == 'skipping'").set_index("where")
    start, slope = (seabird.estimates[f"skipping[{c}]"].estimate for c in ("Intercept", "age"))
    assert skipping.loc["age=10", "estimate"] == pytest.approx(expit(start + 10 * slope))


def test_each_animals_likeliest_states_are_right_as_often_as_they_claim(seabird, colony):
    data, states, _ = colony
    table = seabird.tables()["likeliest"]
    told = table[[str(year) for year in range(1, 19)]].to_numpy()
    truth = np.array(["immature", "breeder", "skipping", "dead", ""], object)[states]
    assert (told[data.sightings > 0] == truth[data.sightings > 0]).all()
    assert ((told == "") == (truth == "")).all()
    model = seabird._solution.model
    lives = paths.Lives.of(model.records, model.layout.origin)
    alive = paths.smooth(model.chain(seabird._solution.theta), model.edges, lives)
    claimed = np.maximum(alive.max(axis=2), 1 - alive.sum(axis=2))
    assert table["lowest_chance"].to_numpy() == pytest.approx(claimed.min(axis=1))
    for low in (0.4, 0.6, 0.8):
        these = (low < claimed) & (claimed < low + 0.2) & (truth != "")
        animals = these.any(axis=1).sum()  # one animal's years are not independent
        right = (told == truth)[these].mean()
        assert animals > 500 and abs(right - claimed[these].mean()) < 3.5 * 0.5 / animals**0.5


def test_a_short_form_is_the_general_form(seabird, colony):
    data = colony[0]
    chicks = data.sightings + (np.arange(18) > data.first[:, None]) * data.sightings
    named = data.replace(sightings=chicks, kinds=("chick", "adult"))
    general = {
        "states": ["chick", "adult", "away"],
        "detection": {"fixed": {"state == 'chick'": 0}},
        "moves": {"chick -> adult": {"fixed": {"age < 2": 0}}, "others": 0}
        | {"adult -> away": "~ age", "away -> adult": "~ 1"},
    }
    for options in (general, SEABIRD):
        assert simlab.fit(named, "multistate-hmm", **options).deviance == pytest.approx(
            seabird.deviance
        )
    assert any("recruitment = true" in note for note in fit(named).notes)


def test_skipping_and_leaving_are_the_emigration_of_the_heterogeneity_model(colony):
    common = {
        "permanent": 0.03,
        "frailty": {"variance": 0.3},
        "detection": "~ just_seen + I(age < 3)",
    }
    hidden = simlab.fit(colony[0], "heterogeneity-hmm", **common)
    named = simlab.fit(colony[0], "multistate-hmm", **common)
    assert (named.deviance, named.rate.se) == pytest.approx(
        (hidden.deviance, hidden.rate.se), rel=1e-5
    )
    common = {"return": 0.5, "detection": "~ I(age < 3)"}
    hidden = simlab.fit(colony[0], "heterogeneity-hmm", leave="~ age", **common)
    assert simlab.fit(
        colony[0], "multistate-hmm", skipping="~ age", **common
    ).deviance == pytest.approx(hidden.deviance)


def test_fixed_moves_keep_their_chance_and_the_others_share_the_rest(sites):
    found = fit(
        sites,
        moves={"a -> b": 0.25, "b -> c": "~ sex", "fixed": {"to == 'a' and state == 'c'": 0.1}},
    )
    moves = found.tables()["moves"].set_index(["from", "to", "where"])["estimate"]
    assert (moves["a", "b", ""], moves["c", "a", ""]) == pytest.approx((0.25, 0.1))
    assert moves["a"].sum() == pytest.approx(1) and moves["b", :, "sex=f"].sum() == pytest.approx(1)
    assert found.estimates["moves(state=a, to=c)"].estimate == pytest.approx(moves["a", "c", ""])
    assert set(found.tables()["states"]["group"]) == {"sex=f", "sex=m"}


def test_a_competing_move_has_a_profile_and_is_widened_like_any_estimate(sites):
    found, name = fit(sites), "moves(state=a, to=c)"
    profile = found.profile(name)
    for limit in (profile.lower, profile.upper):
        held = fit(sites, moves={"a -> c": limit})
        assert held.deviance - found.deviance == pytest.approx(3.8415, abs=0.02)
    assert found.widened(4).estimates[name].se == pytest.approx(2 * profile.se, rel=1e-4)


def test_a_move_that_nobody_makes_is_at_zero_with_an_upper_limit(sites):
    seen = np.where(
        (sites.sightings == 3).cumsum(axis=1) > 0, 3 * (sites.sightings > 0), sites.sightings
    )
    data, name = sites.replace(sightings=seen), "moves(state=c, to=a)"
    found = fit(data)
    profile = found.profile(name)
    assert found.status == "boundary" and np.isnan(profile.se) and profile.lower == 0
    held = fit(data, moves={"c -> a": profile.upper})
    assert held.deviance - found.deviance == pytest.approx(3.8415, abs=0.02)


def test_a_state_that_must_be_left_has_another_arrow_take_the_rest(colony):
    data = colony[0]
    chicks = data.sightings + (np.arange(18) > data.first[:, None]) * data.sightings
    moves = {"chick -> away": "rest", "away -> adult": "~ I(age < 2)", "others": 0}
    found = fit(
        data.replace(sightings=chicks, kinds=("chick", "adult")),
        states=["chick", "away", "adult"],
        moves=moves,
    )
    leaving = found.tables()["moves"].query("`from` == 'chick'")
    assert leaving[["to", "estimate"]].to_numpy().tolist() == [["away", 1.0]]


def test_mistaken_states_are_told_from_moves():
    random = np.random.default_rng(3)
    place = (
        np.cumsum(random.random((4000, 6)) < 0.1, axis=1) + (random.random((4000, 1)) < 0.3)
    ) % 2
    told = np.where(random.random(place.shape) < 0.15, 1 - place, place) + 1
    seen = (random.random(place.shape) < 0.7) | (np.arange(6) == 0)
    data = simlab.CaptureData(told * seen, kinds=("a", "b"))
    found = simlab.fit(data, "multistate-hmm", mortality=0, moves="~ 1", seen_as="~ 1")
    for name, truth in {"moves": 0.1, "seen_as": 0.15, "initial(state=a)": 0.66}.items():
        assert abs(found.estimates[name].estimate - truth) < 3.5 * found.estimates[name].se
    naive = simlab.fit(data, "multistate-hmm", mortality=0, moves="~ 1")
    assert naive.estimates["moves"].lower > 0.2
    with pytest.raises(
        simlab.InputError, match="data"
    ):  # only one of them predicts the first state
        simlab.rank({"errors": found, "naive": naive})


def test_curves_are_drawn_for_each_state_and_data_for_the_state_at_marking(sites):
    found = fit(sites, mortality="~ state", frailty={"variance": 0.2, "nodes": 3})
    hazard = found.curves(ages=[1], at={"of": "individual"}).set_index(["group", "cause"])[
        "estimate"
    ]
    gap = found.estimates["natural[state[b]]"].estimate
    ratio = (
        hazard["state=b, of=individual", "natural"] / hazard["state=a, of=individual", "natural"]
    )
    assert ratio == pytest.approx(np.exp(gap))
    right = fit(sites)
    assert right.check(20)["c_hat"][0] == pytest.approx(1, abs=0.1)
    histories = right.history_probabilities()
    released = (histories["expected"] / histories["probability"]).groupby(
        histories["history"].str[0]
    )
    assert released.mean().to_numpy() == pytest.approx(np.bincount(sites.sightings[:, 0])[1:])


def test_a_model_too_large_for_memory_is_refused_before_it_is_built(sites, monkeypatch):
    monkeypatch.setattr(engine, "memory", lambda: 2**24)
    monkeypatch.setattr(engine, "Sheet", None)
    weighed = sites.replace(covariates={"mass": np.arange(len(sites.count))})
    with pytest.raises(simlab.Declined, match=r"303 hidden states through [\d,]+ cells.*GB"):
        fit(weighed, mortality="~ state", moves="~ mass", frailty={"nodes": 101})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moves": {"a -> d": 0}}, 'moves.a -> d: no state "d"'),
        ({"moves": {"a to b": 0}}, "write an arrow"),
        ({"moves": {"a -> a": 0.5}}, 'to "rest"'),
        ({"moves": {"a -> b": 0.7, "a -> c": 0.6}}, "from a add up to 1.3"),
        (
            {"moves": {"a -> b": 0, "c -> b": 0}},
            r"impossible, such as that of row \d+.*age 1: [abc]",
        ),
        ({"moves": {"a -> b": {"link": "loglog"}}}, "multinomial logit"),
        ({"moves": "~ stat"}, r'unknown variable "stat".*state'),
        ({"detection": "~ to"}, 'unknown variable "to"'),
        ({"states": ["a", "b"]}, 'none gives the data\'s sightings of kind "c"'),
        ({"states": ["a", "a"]}, "name each state once"),
        ({"uncertain": "d"}, 'no kind of sighting "d"'),
        ({"return": 0.5}, "Set skipping too"),
        ({"skipping": {"state": "d"}}, 'skipping.state: no state "d"'),
        ({"double_marks": True}, "Say which is which"),
        ({"double_marks": True, "skipping": True}, "Leave one out"),
    ],
    ids=str,
)
def test_a_wrong_statement_is_refused_with_its_remedy(sites, options, message):
    with pytest.raises(simlab.InputError, match=message):
        fit(sites, **options)
