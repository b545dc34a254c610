"""How wrong could the answer be? The chosen model is refitted with each threat held fixed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from simlab.analysis.answer import adult_lifetime, carried, verdict_of
from simlab.analysis.search import assumptions as a
from simlab.analysis.search import choices as c
from simlab.analysis.search.setting import EXACT_TIMES
from simlab.analysis.search.stepwise import Progress, Trial, fit_model
from simlab.fitting.curves import Z
from simlab.fitting.results import FIGURES, Estimate
from simlab.hazards.schedule import ALL
from simlab.support.errors import Declined, InputError

COLUMNS = ["key", "value", *FIGURES, "verdict", "deviance_change", "ruled_out"]
_HOPELESS = 12.0
"""A rise in deviance past which stronger values of a threat are not worth a fit."""
_ROUND = np.outer(10.0 ** np.arange(-4, 0), (1, 2, 3, 5)).ravel().round(6)


@dataclass(frozen=True)
class Threat:
    """
    Attributes:
        key: As in a scenario, and in `--assume`.
        values: The plausible ones, rising.
        stronger: Tried after those, until the verdict changes or the data object.
        neutral: The value that the answer takes for granted; None if it was estimated.
    """

    key: str
    title: str
    meaning: str
    values: tuple[float, ...]
    stronger: tuple[float, ...] = ()
    neutral: float | None = 0.0


def threats_to(chosen: Trial, assumed: a.Assumed) -> list[Threat]:
    """Those that mean something for these data, and that the user has not settled."""
    return [threat for threat in _threats(chosen) if threat.values and threat.key not in assumed]


def _threats(chosen: Trial) -> Iterator[Threat]:
    structure, setting = chosen.structure, chosen.structure.setting
    young, old = structure.from_age, structure.from_age + setting.span(structure.from_age)
    schedule, step = chosen.fit.schedule(), float(np.median(np.diff(setting.data.times)))
    unexplained = setting.target if setting.target in schedule.causes else ALL
    # What a threat explains must fit within the losses that were seen.
    dying = schedule.mortality(np.linspace(young + 1, max(old, young + 1), 5), unexplained)
    meaning = "the variance between adults of a lifelong multiplier of the hazard, whose mean is 1"
    yield Threat(a.FRAILTY, "Frailty", meaning, (0.25, 0.5, 1.0), (2.0,))
    if setting.estimator == EXACT_TIMES:  # every animal's age and fate are on record
        return
    if structure[c.HIDDEN] != c.EMIGRATION:
        meaning = "the chance of leaving for good between two occasions"
        yield Threat(a.EMIGRATION, "Permanent emigration", meaning, *_around(dying.mean() * step))
    for cause in setting.recovered:
        meaning = f'the share of deaths from "{cause}" that are reported'
        if len(schedule.causes) > 1:
            values = (0.2, 0.35, 0.5, 0.75, 1.0)
            yield Threat(
                a.RECOVERY.format(cause), f"Recovery of {cause}", meaning, values, (), None
            )
    meaning = "how much the yearly chance of losing a mark grows with each year of the mark's age"
    worn = max(old - setting.ladder[0], 1.0)
    if c.WEAR not in structure.answers:  # double marks measure it
        yield Threat(a.WEAR, "Mark wear", meaning, *_around(dying[-1] * step / worn))
    if setting.data.count[setting.data.age >= 1].sum() >= setting.data.animals / 20:
        meaning = "ages assigned at marking, as a multiple of the true ones"
        yield Threat(a.AGE_FACTOR, "Wrong ages", meaning, (0.5, 0.75, 1.33, 2.0), (), 1.0)


def _around(limit: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Round values: the three next below half of `limit`, and the three after those."""
    place = int(np.searchsorted(_ROUND, limit / 2))
    return tuple(_ROUND[:place][-3:].tolist()), tuple(_ROUND[place:][:3].tolist())


def refitted(
    threat: Threat,
    chosen: Trial,
    assumed: a.Assumed,
    answer: Estimate,
    c_hat: float,
    progress: Progress,
) -> pd.DataFrame:
    """A row a value. A value is `ruled_out` if it fits the data clearly worse, or not at all.

    There are no rows if the chosen model cannot hold the threat.
    """
    structure, setting = chosen.structure, chosen.structure.setting
    if threat.key not in a.allowed(setting):
        return pd.DataFrame(columns=COLUMNS)
    lifetime, near, rows = adult_lifetime(chosen), chosen.fit, []
    unsettled = True
    for value in (*threat.values, *threat.stronger):
        if value in threat.stronger and not unsettled:
            break
        progress(f"Trying {threat.key} = {value:g}")
        given = {**assumed, threat.key: value}
        data = a.data_given(setting.data, {threat.key: value})
        try:
            fit = fit_model(structure.given(given), data, near)
        except Declined:  # such as wear that would have stripped a mark that was read
            rows.append([threat.key, value, *[np.nan] * 4, "cannot-tell", np.nan, True])
            unsettled = False
            continue
        except InputError:
            break
        near = fit if fit.usable else near
        rate = carried(fit.rate, chosen.fit.rate, answer) if fit.usable else Estimate()
        change = (fit.deviance - chosen.fit.deviance) / c_hat
        verdict = verdict_of(rate, lifetime)
        rows.append([threat.key, value, *vars(rate).values(), verdict, change, change > Z**2])
        unsettled &= change <= Z**2 and (rate.lower > 0) == (answer.lower > 0)
        if threat.neutral == 0 and change > _HOPELESS:
            break
    return pd.DataFrame(rows, columns=COLUMNS)


def turning_point(threat: Threat, table: pd.DataFrame, answer: Estimate) -> Mapping[str, object]:
    """How strong the threat must be to change whether ageing is found: a value and a sentence."""
    lower = dict(zip(table["value"], table["lower"], strict=True))
    lower |= {} if threat.neutral is None else {threat.neutral: answer.lower}
    known = sorted((value, limit) for value, limit in lower.items() if np.isfinite(limit))
    crossings = [
        one + (other - one) * before / (before - after)
        for (one, before), (other, after) in pairwise(known)
        if (before > 0) != (after > 0)
    ]
    rejected = table.loc[table["ruled_out"], "value"]
    if table.empty:
        value = np.nan
        words = "It was not tried, since the chosen model cannot hold it. It could bend the rate."
    elif crossings:
        value = min(crossings, key=lambda crossing: abs(crossing - (threat.neutral or 1)))
        change = "no longer be found" if answer.lower > 0 else "be found"
        words = f"Ageing would {change} once {threat.key} passes about {value:.2g}."
    elif not known or (known[0][1] > 0) != (answer.lower > 0):
        value, words = np.nan, f"The verdict depends on leaving {threat.key} free."
    else:
        tried = f"from {known[0][0]:g} to {known[-1][0]:g}"
        value, words = np.nan, f"The verdict holds for {threat.key} {tried}."
    if len(rejected):
        words += f" The data speak against {', '.join(f'{one:g}' for one in rejected)}."
    return {"key": threat.key, "threat": threat.title, "changes_at": value, "sentence": words}
