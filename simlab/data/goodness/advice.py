"""What failed tests point to: in a word for programs, and in sentences for people."""

from collections.abc import Iterator, Mapping

from simlab.data.goodness.chi_squared import LEVEL, ChiSquared

Tests = Mapping[str, ChiSquared]

_MIXTURE = "heterogeneity-hmm with hidden classes in detection"
_JUST_SEEN = 'detection = "~ just_seen"'
_UNDIRECTED = {
    "3.SR": "New and old animals differ in being seen again, in no steady direction (3.SR). Look "
    "at the occasions one by one, and try survival that varies by cohort.",
    "3.Sm": "New and old animals differ in how soon they are seen again (3.Sm). Try detection that "
    "depends on {since}.",
    "3.past": "Among animals seen together, their past tells their future (3.past), as when some "
    f"are always easier to see. Try {_MIXTURE}.",
    "2.CT": "Being seen changes the chance of being seen next, in no steady direction (2.CT). Look "
    "at the occasions one by one; a single one may be the cause.",
    "2.CL": "Being seen tells on detection for more than one occasion (2.CL), as with long "
    "absences. Try heterogeneity-hmm with temporary emigration.",
}
_BY_STATE = {
    "3G.SR": "Even within a state, new and old animals differ in being seen again (3G.SR). Try a "
    "separate mortality for the first interval after marking.",
    "WBWA": "Where an animal was before tells where it goes next (WBWA), so moves have a memory. "
    "Try states that also say where the animal came from.",
    "3G.Sm": "An animal's past tells how soon it is seen again, beyond its state (3G.Sm).",
    "M.ITEC": "Even within a state, being seen changes the chance of being seen next (M.ITEC). Try "
    f"{_JUST_SEEN}, or a state that is never seen, such as skipping a year.",
    "M.LTEC": "Being seen tells on detection for more than one occasion (M.LTEC). Try a state that "
    "is never seen, such as being away.",
}


def pointers(tests: Tests) -> Iterator[str]:
    """With several states, their own tests speak where they can: states explain much."""
    by_state = "multistate" in tests and tests["multistate"].df > 0
    transience, trapping = tests["3G.SR" if by_state else "3.SR"].direction, tests["2.CT"].direction
    at_once, later = (tests[n] for n in (("M.ITEC", "M.LTEC") if by_state else ("2.CT", "2.CL")))
    if by_state and at_once.p >= LEVEL:
        trapping = 0
    found = {
        "transients": transience > 0,
        "trap-response": trapping != 0 or (by_state and at_once.p < LEVEL),
        "skipped-breeding": trapping > 0 or later.p < LEVEL,
        "uneven-detection": transience > 0 and trapping < 0,
        "memory": by_state and tests["WBWA"].p < LEVEL,
    }
    return (name for name, holds in found.items() if holds)


def advice(tests: Tests, within_cohorts: bool) -> Iterator[str]:
    if not tests["overall"].df:
        yield "Too few animals were seen again for any test, which says nothing about the fit."
        return
    yield from _directions(tests, within_cohorts)
    since = "time since marking" if within_cohorts else "age or on time since marking"
    for name in _failed(tests, _UNDIRECTED, "overall"):
        if not tests[name].direction:
            yield _UNDIRECTED[name].format(since=since)
    yield _overall(tests)
    if "multistate" in tests and tests["multistate"].df:
        whole = tests["multistate"]
        yield "That was with all kinds of sighting pooled. Taken as states, for multistate-hmm:"
        yield from (_BY_STATE[name] for name in _failed(tests, _BY_STATE, "multistate"))
        if whole.p >= LEVEL:
            yield f"The model with states shows no sign of a lack of fit (p = {whole.p:.2f})."
        else:
            yield f"The model with states does not fit. Use --c-hat {whole.c_hat:.2f} with it."


def _failed(tests: Tests, names: Mapping[str, str], total: str) -> list[str]:
    """One test of several is often significant by chance, so alone it must be more so."""
    level = LEVEL if tests[total].p < LEVEL else LEVEL / len(names)
    return [name for name in names if name in tests and tests[name].p < level]


def _directions(tests: Tests, within_cohorts: bool) -> Iterator[str]:
    transience, trapping = tests["3.SR"].direction, tests["2.CT"].direction
    others = "others of their age" if within_cohorts else "the rest"
    if transience > 0 and trapping < 0:
        yield (
            "New animals are seen again less often (3.SR), and animals just seen are seen next "
            f"more often (2.CT). Together they suggest that some are easier to see: try {_MIXTURE}."
        )
    elif transience > 0:
        cause = "harm from marking" if within_cohorts else "young that die more"
        yield (
            f"Newly marked animals are seen again less often than {others} (3.SR): transients, or "
            f"{cause}. Try a separate mortality for the first year after marking."
        )
    elif transience < 0:
        cause = (
            "marks wear out. Try marks.wear, from an outside estimate"
            if within_cohorts
            else "mortality rises with age. Try a model with age, such as law=gompertz"
        )
        yield f"Newly marked animals are seen again more than {others} (3.SR), as when {cause}."
    if trapping < 0 and transience <= 0:
        yield (
            "Animals just seen are more likely to be seen next time (2.CT): trap-happiness, or "
            f"absences of several years. Try {_JUST_SEEN}, or {_MIXTURE} or with temporary "
            "emigration."
        )
    elif trapping > 0:
        yield (
            "Animals just seen are less likely to be seen next time (2.CT): trap-shyness, or "
            f"breeding in alternate years. Try {_JUST_SEEN}, or multistate-hmm with skipped "
            "breeding."
        )


def _overall(tests: Tests) -> str:
    overall, corrected = tests["overall"], tests["corrected"]
    if overall.p >= LEVEL:
        return f"Overall there is no sign of a lack of fit (p = {overall.p:.2f})."
    if not (tests["3.SR"].direction or tests["2.CT"].direction) or not corrected.df:
        return f"Overall the model does not fit. Allow for that with --c-hat {overall.c_hat:.2f}."
    if corrected.p >= LEVEL:
        return (
            "Overall the model does not fit, but the directional effects explain that: a model "
            f"that has them needs no c-hat (corrected p = {corrected.p:.2f})."
        )
    return (
        f"Overall the model does not fit. Use --c-hat {corrected.c_hat:.2f} for a model that has "
        f"the directional effects, or {overall.c_hat:.2f} for one that has not."
    )
