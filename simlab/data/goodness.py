"""Goodness of fit of the time-dependent Cormack-Jolly-Seber model, in its four classic tests.

Each test is a sum, over occasions, of tests of independence in tables of two rows (Burnham et al.
1987; Pradel 1993). Sparse tables are treated as in U-CARE, so that the figures agree with it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.data.summary import next_sightings
from simlab.support.arrays import Array, FrozenDict
from simlab.support.errors import InputError, suggest

TESTS = ("3.SR", "3.Sm", "2.CT", "2.CL")
_DIRECTIONAL = ("3.SR", "2.CT")
_SPARSE = 2  # the expected count below which cells are pooled, or Fisher's test is used
_LEVEL = 0.05
_MOST_GROUPS = 100


@dataclass(frozen=True)
class ChiSquared:
    """A chi-squared statistic, with its directional statistic `z` if it has one."""

    chi2: float
    df: int
    z: float | None = None

    @property
    def p(self) -> float:
        return float(special.chdtrc(self.df, self.chi2)) if self.df > 0 else np.nan

    @property
    def c_hat(self) -> float:
        """The overdispersion: how many times more variable the data are than the model allows."""
        return self.chi2 / self.df if self.df > 0 else np.nan

    def without(self, *directions: float) -> "ChiSquared":
        """What is left when directional statistics are taken out, at a degree of freedom each."""
        left = self.chi2 - sum(z**2 for z in directions)
        return ChiSquared(max(left, 0.0), self.df - len(directions))

    def to_dict(self) -> dict[str, Any]:
        z_p = None if self.z is None else float(2 * special.ndtr(-abs(self.z)))
        values = (self.chi2, self.df, self.p, self.z, z_p, self.c_hat)
        return dict(zip(("chi2", "df", "p", "z", "z_p", "c_hat"), values, strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class Goodness:
    """The tests of some capture data. `result["3.SR"]` is one of them.

    Attributes:
        tests: "3.SR", "3.Sm", "2.CT", "2.CL", their sum "overall", and "corrected": that sum less
            the two squared directional statistics (Péron et al. 2010).
        components: A row for each test and occasion.
        groups: The same tests within each group, if `by` was given. `tests` then holds their sums.
        notes: What was done with records that the classic tests do not foresee.
    """

    tests: Mapping[str, ChiSquared]
    components: pd.DataFrame
    groups: Mapping[str, "Goodness"]
    notes: tuple[str, ...] = ()

    def __getitem__(self, test: str) -> ChiSquared:
        return self.tests[test]

    @property
    def c_hat(self) -> float:
        return self["overall"].c_hat

    @property
    def advice(self) -> tuple[str, ...]:
        """What the results suggest, and which model to try next."""
        return tuple(_advice(self.tests))

    def table(self) -> pd.DataFrame:
        rows = [{"test": name, **test.to_dict()} for name, test in self.tests.items()]
        return pd.DataFrame(rows).astype({"z": float, "z_p": float})

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: test.to_dict() for name, test in self.tests.items()},
            "c_hat": self.c_hat,
            "advice": list(self.advice),
            "notes": list(self.notes),
            "groups": {name: group.to_dict() for name, group in self.groups.items()},
        }

    def __repr__(self) -> str:
        table = self.table().to_string(index=False, na_rep="", float_format="{:.3f}".format)
        return "\n".join([table, "", *self.advice])

    def _repr_html_(self) -> str:
        table = self.table().to_html(index=False, na_rep="", float_format="{:.3f}".format)
        return table + "".join(f"<p>{sentence}</p>" for sentence in self.advice)


def gof(data: CaptureData, *, by: str | Sequence[str] = ()) -> Goodness:
    """Test whether all marked animals share the same survival and detection on each occasion.

    Args:
        by: Covariates whose groups are tested apart and then summed. By default they are pooled.
    """
    if data.follow_up is not None:
        raise InputError("These tests are about missed animals, and a census misses none.")
    if data.occasions < 3:
        raise InputError("Goodness of fit needs at least three occasions.")
    notes = tuple(_notes(data))
    parts = {name: _components(part) for name, part in _groups(data, by)}
    groups = FrozenDict((k, Goodness(_summed(v), v, FrozenDict())) for k, v in parts.items())
    if parts:
        labelled = [part.assign(group=name) for name, part in parts.items()]
        components = pd.concat(labelled, ignore_index=True)
    else:
        components = _components(data)
    return Goodness(_summed(components), components, groups, notes)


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


def _notes(data: CaptureData) -> Iterator[str]:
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
    if (data.count % 1).any():
        yield "Counts are not whole; they are rounded where Fisher's exact test is needed."
    if (data.age[~np.isnan(data.age)] < 1).any():
        yield "Animals marked young are younger than those seen again, so 3.SR also detects age."


def _components(data: CaptureData) -> pd.DataFrame:
    """Every table's test. Occasions on which nobody was surveyed are passed over."""
    surveyed = np.flatnonzero((data.sightings != NOT_SURVEYED).any(axis=0))
    new, old = next_sightings(data)[:, surveyed][:, :, [*surveyed, -1]]
    m_array = (new + old)[:, :-1]
    rows = []
    for at in range(1, len(surveyed) - 1):
        released = np.array([old[at], new[at]])
        when = released[:, at + 1 : -1]
        missed_or_seen = np.array([m_array[:at, at + 1 :].sum(axis=0), m_array[at, at + 1 :]])
        tables = {"3.SR": np.column_stack([when.sum(axis=1), released[:, -1]]), "3.Sm": when}
        if at < len(surveyed) - 2:
            next_, later = missed_or_seen[:, 0], missed_or_seen[:, 1:]
            tables["2.CT"] = np.column_stack([next_, later.sum(axis=1)])
            tables["2.CL"] = later
        for test, table in tables.items():
            chi2, df, sign, method = _independence(_pooled(table))
            z = sign * np.sqrt(chi2) if test in _DIRECTIONAL else np.nan
            p = ChiSquared(chi2, df).p
            rows.append((test, data.times[surveyed[at]], chi2, df, p, z, method))
    rows.sort(key=lambda row: TESTS.index(row[0]))
    return pd.DataFrame(rows, columns=["test", "time", "chi2", "df", "p", "z", "method"])


def _expected(table: Array) -> Array:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def _pooled(table: Array) -> Array:
    """Merge columns, at whichever end is thinner, until none is sparse or two are left."""
    at_right = True
    while table.shape[1] > 2 and table.any() and _expected(table).min() < _SPARSE:
        if at_right:
            table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        else:
            table = np.column_stack([table[:, :2].sum(axis=1), table[:, 2:]])
        left, right = table[:, 0].sum(), table[:, -1].sum()
        at_right = at_right if left == right else bool(right < left)
    return table


def _independence(table: Array) -> tuple[float, int, float, str]:
    """Chi-squared, degrees of freedom, the sign of the first cell's excess, and the method."""
    table = table[:, table.any(axis=0)]
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return 0.0, 0, 0.0, "none"
    expected = _expected(table)
    sign = float(np.sign(table[0, 0] * table.sum() - table[0].sum() * table[:, 0].sum()))
    if expected.min() >= _SPARSE or table.shape[1] > 2:
        chi2 = ((table - expected) ** 2 / expected).sum()
        return float(chi2), table.shape[1] - 1, sign, "chi-squared"
    from scipy.stats import fisher_exact

    p = fisher_exact(np.rint(table).astype(np.int64)).pvalue
    return float(special.chdtri(1, np.clip(p, 1e-300, 1))), 1, sign, "Fisher"


def _summed(components: pd.DataFrame) -> Mapping[str, ChiSquared]:
    tests, directions = {}, []
    for name in TESTS:
        rows = components[components["test"] == name]
        df, z = int(rows["df"].sum()), None
        if name in _DIRECTIONAL and df:
            z = float(rows["z"].sum() / np.sqrt(len(rows)))
            directions.append(z)
        tests[name] = ChiSquared(float(rows["chi2"].sum()), df, z)
    overall = ChiSquared(sum(t.chi2 for t in tests.values()), sum(t.df for t in tests.values()))
    return FrozenDict(tests | {"overall": overall, "corrected": overall.without(*directions)})


def _direction(test: ChiSquared) -> int:
    return int(np.sign(test.z)) if test.z and abs(test.z) > special.ndtri(1 - _LEVEL / 2) else 0


def _advice(tests: Mapping[str, ChiSquared]) -> Iterator[str]:
    overall, corrected = tests["overall"], tests["corrected"]
    if not overall.df:
        yield "Too few animals were seen again for any test, which says nothing about the fit."
        return
    transience, trapping = _direction(tests["3.SR"]), _direction(tests["2.CT"])
    mixture = "heterogeneity-hmm with hidden classes in detection"
    if transience > 0 and trapping < 0:
        yield (
            "New animals are seen again less often (3.SR), and animals just seen are seen next "
            f"more often (2.CT). Together they suggest that some are easier to see: try {mixture}."
        )
    elif transience > 0:
        yield (
            "Newly marked animals are seen again less often than the rest (3.SR): transients, or "
            "young that die more. Try a separate mortality for the first year after marking."
        )
    elif transience < 0:
        yield (
            "Newly marked animals are seen again more often than the rest (3.SR), as when "
            "mortality rises with age. Try a model with age, such as law=gompertz."
        )
    if trapping < 0 and transience <= 0:
        yield (
            "Animals just seen are more likely to be seen next time (2.CT): trap-happiness, or "
            f"absences of several years. Try {mixture}, or with temporary emigration."
        )
    elif trapping > 0:
        yield (
            "Animals just seen are less likely to be seen next time (2.CT): trap-shyness, or "
            "breeding in alternate years. Try heterogeneity-hmm with temporary emigration."
        )
    undirected = {
        "3.SR": "New and old animals differ in being seen again, in no steady direction (3.SR). "
        "Look at the occasions one by one, and try survival that varies by cohort.",
        "3.Sm": "New and old animals differ in how soon they are seen again (3.Sm). Try detection "
        "that depends on age or on time since marking.",
        "2.CT": "Being seen changes the chance of being seen next, in no steady direction (2.CT). "
        "Look at the occasions one by one; a single one may be the cause.",
        "2.CL": "Being seen tells on detection for more than one occasion (2.CL), as with long "
        "absences. Try heterogeneity-hmm with temporary emigration.",
    }
    for name, sentence in undirected.items():
        if tests[name].p < _LEVEL and not _direction(tests[name]):
            yield sentence
    if overall.p >= _LEVEL:
        yield f"Overall there is no sign of a lack of fit (p = {overall.p:.2f})."
    elif not (transience or trapping) or not corrected.df:
        yield f"Overall the model does not fit. Allow for that with --c-hat {overall.c_hat:.2f}."
    elif corrected.p >= _LEVEL:
        yield (
            "Overall the model does not fit, but the directional effects explain that: a model "
            f"that has them needs no c-hat (corrected p = {corrected.p:.2f})."
        )
    else:
        yield (
            f"Overall the model does not fit. Use --c-hat {corrected.c_hat:.2f} for a model that "
            f"has the directional effects, or {overall.c_hat:.2f} for one that has not."
        )
