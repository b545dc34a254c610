"""`gof`: every test that the data allow, summed over occasions and groups.

The model tested lets survival and detection differ on every occasion and, where ages are known,
at every age too. So what fails here would not be mended by any curve of mortality.
"""

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.data.goodness.advice import advice, pointers
from simlab.data.goodness.chi_squared import ChiSquared
from simlab.data.goodness.contrasts import (
    DIRECTIONAL,
    MIXTURES,
    PAST,
    STATE_TESTS,
    TESTS,
    Contrast,
    of_one_state,
    of_several_states,
    of_the_past,
)
from simlab.data.goodness.independence import Component, independence
from simlab.data.goodness.mixtures import mixture_tests
from simlab.data.goodness.resightings import birth_cohorts, occasions
from simlab.data.goodness.within_cohorts import within_cohorts
from simlab.support.arrays import Array, FrozenDict
from simlab.support.calls import explained
from simlab.support.errors import InputError, suggest

_MOST_GROUPS = 100
_ORDER = (*TESTS[:2], PAST, *TESTS[2:], *STATE_TESTS)


@explained
@dataclass(frozen=True, eq=False, repr=False)
class Goodness:
    """The tests of some capture data. `result["3.SR"]` is one of them.

    Attributes:
        tests: "3.SR", "3.Sm", "2.CT", "2.CL", their sum "overall", and "corrected": that sum less
            the two squared directional statistics (Péron et al. 2010). Known ages add "3.past" to
            the sum. Several kinds of live sighting add "3G.SR", "3G.Sm", "WBWA", "M.ITEC",
            "M.LTEC" and their own sum, "multistate".
        components: The terms of each test's sum, by occasion.
        groups: The same tests within each group, if `by` was given. `tests` then holds their sums.
        notes: What was done with records that the classic tests do not foresee.
        within_cohorts: Whether animals were compared only with others of their own age.
    """

    tests: Mapping[str, ChiSquared]
    components: pd.DataFrame
    groups: Mapping[str, "Goodness"]
    notes: tuple[str, ...] = ()
    within_cohorts: bool = False

    def __getitem__(self, test: str) -> ChiSquared:
        if test not in self.tests:
            raise KeyError(f"These data have no test {test!r}. {suggest(test, self.tests)}")
        return self.tests[test]

    @property
    def c_hat(self) -> float:
        return self["overall"].c_hat

    @property
    def advice(self) -> tuple[str, ...]:
        """What the results suggest, and which model to try next."""
        return tuple(advice(self.tests, self.within_cohorts))

    @property
    def pointers(self) -> tuple[str, ...]:
        """Those of "transients", "trap-response", "skipped-breeding", "uneven-detection" and
        "memory" that the tests point to."""
        return tuple(pointers(self.tests))

    def left_over(
        self,
        *,
        transients: bool = False,
        trap_response: bool = False,
        skipped_breeding: bool = False,
        states: bool = False,
    ) -> ChiSquared:
        """The test, and so the c-hat, of a model that has these: the tests they do not explain."""
        names = STATE_TESTS if states and "multistate" in self.tests else (*TESTS, PAST)
        explained = ("3.SR", "3G.SR") * transients + ("2.CT", "M.ITEC") * trap_response
        explained += ("2.CT", "2.CL", *MIXTURES) * skipped_breeding
        left = (test for name, test in self.tests.items() if name in set(names) - set(explained))
        return ChiSquared.sum_of(left)

    def table(self) -> pd.DataFrame:
        rows = [{"test": name, **test.to_dict()} for name, test in self.tests.items()]
        return pd.DataFrame(rows).astype({"z": float, "z_p": float})

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: test.to_dict() for name, test in self.tests.items()},
            "c_hat": self.c_hat,
            "within_cohorts": self.within_cohorts,
            "pointers": list(self.pointers),
            "advice": list(self.advice),
            "notes": list(self.notes),
            "groups": {name: group.to_dict() for name, group in self.groups.items()},
        }

    def __repr__(self) -> str:
        table = self.table().to_string(index=False, na_rep="", float_format="{:.3f}".format)
        return "\n".join([table, "", *self.advice])

    def _repr_html_(self) -> str:
        table = self.table().to_html(index=False, na_rep="", float_format="{:.3f}".format)
        return table + "".join(f"<p>{html.escape(sentence)}</p>" for sentence in self.advice)


def gof(data: CaptureData, *, by: str | Sequence[str] = (), ignore_ages: bool = False) -> Goodness:
    """Test whether marked animals of one age share their survival and detection on each occasion.

    Args:
        by: Covariates whose groups are tested apart and then summed. By default they are pooled.
        ignore_ages: Pool all ages even if they are known, as U-CARE and R2ucare do.
    """
    if data.follow_up is not None:
        raise InputError("These tests are about missed animals, and a census misses none.")
    if data.occasions < 3:
        raise InputError("Goodness of fit needs at least three occasions.")
    aged = bool(not ignore_ages and np.isfinite(data.age[data.first != NEVER]).any())
    used = np.array([(data.sightings == k + 1).any() for k in range(len(data.kinds))])

    def summed(terms: pd.DataFrame, groups: Mapping[str, Goodness], *notes: str) -> Goodness:
        tests = _sums(terms, aged, several_states=used.sum() > 1)
        shown = _shown(terms, np.array(data.kinds)[used])
        return Goodness(tests, shown, FrozenDict(groups), notes, aged)

    parts = {name: _terms(part, aged, used) for name, part in _groups(data, by)}
    labelled = [terms.assign(group=name) for name, terms in parts.items()]
    whole = pd.concat(labelled, ignore_index=True) if parts else _terms(data, aged, used)
    groups = {name: summed(terms, {}) for name, terms in parts.items()}
    return summed(whole, groups, *_notes(data, aged))


def _terms(data: CaptureData, aged: bool, used: Array) -> pd.DataFrame:
    """Every `Component`. `used` says which kinds of sighting occur, and so count as states."""
    cohort = birth_cohorts(data) if aged else np.zeros(len(data.count), int)
    mixtures = []

    def contrasts() -> Iterator[Contrast]:
        for occasion in occasions(data, cohort, np.ones(len(used), int)):
            yield from of_one_state(occasion)
            if aged:
                yield of_the_past(occasion)
        for occasion in occasions(data, cohort, np.cumsum(used)) if used.sum() > 1 else ():
            for contrast in of_several_states(occasion):
                if contrast.test in MIXTURES:
                    mixtures.append(contrast)
                else:
                    yield contrast

    terms = list(within_cohorts(contrasts()) if aged else map(independence, contrasts()))
    terms += mixture_tests(mixtures, skip_sparse=aged)
    terms.sort(key=lambda term: (_ORDER.index(term.test), term.time, term.state))
    return pd.DataFrame(terms, columns=Component._fields).astype(
        {"state": int, "chi2": float, "df": int, "sign": float, "weight": float}
    )


def _sums(terms: pd.DataFrame, aged: bool, several_states: bool) -> Mapping[str, ChiSquared]:
    def test(name: str) -> ChiSquared:
        rows = terms[terms["test"] == name]
        chi2, sign, weight = (rows[column].to_numpy() for column in ("chi2", "sign", "weight"))
        df, z = int(rows["df"].sum()), None
        if name in DIRECTIONAL and df:
            z = float(weight @ (sign * np.sqrt(chi2)) / np.linalg.norm(weight))
        return ChiSquared(float(chi2.sum()), df, z)

    tests = {name: test(name) for name in _ORDER if name in TESTS or (aged and name == PAST)}
    overall = ChiSquared.sum_of(tests.values())
    directions = [one.z for one in tests.values() if one.z is not None]
    tests |= {"overall": overall, "corrected": overall.without(*directions)}
    if several_states:
        by_state = {name: test(name) for name in STATE_TESTS}
        tests |= by_state | {"multistate": ChiSquared.sum_of(by_state.values())}
    return FrozenDict(tests)


def _shown(terms: pd.DataFrame, states: Array) -> pd.DataFrame:
    chi2, df = terms["chi2"], terms["df"]
    table = terms.assign(
        state=np.append("", states)[terms["state"]],
        p=special.chdtrc(df.where(df > 0), chi2),
        z=(terms["sign"] * np.sqrt(chi2)).where(terms["test"].isin(DIRECTIONAL)),
    )
    columns = ["test", "time", *["state"] * (len(states) > 1), "chi2", "df", "p", "z", "method"]
    return table[columns + ["group"] * ("group" in terms)]


def _groups(data: CaptureData, by: str | Sequence[str]) -> Iterator[tuple[str, CaptureData]]:
    known = {name.lower(): values for name, values in data.covariates.items()}
    columns = {}
    for name in [by] if isinstance(by, str) else by:
        if name.lower() not in known:
            raise InputError(f'There is no covariate "{name}". {suggest(name, data.covariates)}')
        columns[name] = known[name.lower()]
    if not columns:
        return
    grouped = pd.DataFrame(columns).groupby(list(columns), dropna=False)
    if grouped.ngroups > _MOST_GROUPS:
        raise InputError(
            f"--by {', '.join(columns)} makes {grouped.ngroups:,} groups, too many to test. Choose "
            "a covariate with a few values."
        )
    for values, rows in grouped:
        labels = [f"{v:g}" if isinstance(v, float) else str(v) or "missing" for v in values]
        yield ", ".join(labels), data.select(rows.index)


def _notes(data: CaptureData, aged: bool) -> Iterator[str]:
    known = data.age[(data.first != NEVER) & np.isfinite(data.age)]
    if aged:
        yield "Animals are compared only with others of their own age, so age is allowed for."
        if unknown := data.count[(data.first != NEVER) & np.isnan(data.age)].sum():
            yield f"The {unknown:,.0f} animals of unknown age are compared with each other."
        elif np.ptp(known) == 0:
            yield (
                "All were marked at one age, so the newly marked have nobody to be compared with, "
                "and 3.SR and 3.Sm are empty."
            )
    elif (known < 1).any():
        yield "Animals marked young are younger than those seen again, so 3.SR also detects age."
    if (data.death != NEVER).any():
        yield "The tests use live sightings: an animal reported dead counts as never seen again."
    if data.removed.any():
        yield "A removed animal is not released at its last sighting."
    missed = data.sightings == NOT_SURVEYED
    marked = np.arange(data.occasions) >= data.first[:, None]
    if ((missed & marked).any(axis=0) & (~missed & marked).any(axis=0)).any():
        yield (
            "On some occasions only part of the marked animals were surveyed, which the tests can "
            "take for a lack of fit. Test such groups apart with --by."
        )
    if not aged and (data.count % 1).any():
        yield "Counts are not whole; they are rounded where Fisher's exact test is needed."
