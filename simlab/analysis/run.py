"""The analysis from end to end: see what the data are, search, and weigh what was found."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from simlab.analysis.answer import adult_lifetime, in_a_sentence, verdict_of, weights, with_choosing
from simlab.analysis.result import Analysis
from simlab.analysis.search import choices as c
from simlab.analysis.search.assumptions import Assumed, Model, checked, data_given
from simlab.analysis.search.overdispersion import Tests
from simlab.analysis.search.setting import FEW, UNKNOWN_AGES, Setting
from simlab.analysis.search.stepwise import Search, Trial, fit_model
from simlab.analysis.search.structure import Structure
from simlab.data.capture import CaptureData
from simlab.fitting.misfit import failures
from simlab.fitting.results import Fit
from simlab.hazards.schedule import ALL
from simlab.support.arrays import FrozenDict
from simlab.support.errors import Declined, InputError
from simlab.support.settings import is_number, show

_FEWEST_MET_AGAIN = 2 * FEW
_CLOSE = np.exp(-2)
"""The weight, beside the best, of a model whose QAICc is 4 higher."""
_OTHER_MAXIMUM = "From its own starts, simlab fit ends on a lower maximum of the chosen model."
_FALLING = (
    "Adult mortality seldom truly falls with age. Frail animals dying first, emigration by young "
    "adults, or an adult age set too low can each make it seem to."
)
_UNSOUND = 3.0
"""Overdispersion beyond this points to a wrong model rather than to animals that move together."""


def analyse(
    data: CaptureData,
    *,
    by: str | None = None,
    from_age: float | None = None,
    target: str | None = None,
    assume: Mapping[str, float] | None = None,
    progress: Callable[[str], object] | None = None,
) -> Analysis:
    """Find the model that the data need, and say whether the animals age.

    Args:
        by: A covariate that mortality depends on. Without it, sex is tried if all animals have one.
        from_age: The age from which the slope runs. Default: chosen from the data.
        target: The cause of death whose ageing is asked about. Default: natural.
        assume: Outside knowledge in a scenario's keys, as in `{"causes.hunting.recovery": 0.5}`.
        progress: Called with a few words before each step.
    """
    setting = Setting.of(data, target, by)
    assumed = FrozenDict(checked(assume, setting))
    setting = replace(setting, data=data_given(setting.data, assumed))
    say = progress or (lambda _: None)
    report = partial(Analysis, data=data, assumed=assumed, _setting=setting, _progress=say)
    if setting.met_again < _FEWEST_MET_AGAIN:
        return report(verdict="cannot-tell", sentence=_too_few(setting), model={})
    _check_from_age(from_age, setting)

    tests, choices = Tests.of(setting), c.choices_for(setting, from_age)
    search = Search(choices, assumed, tests.least_c_hat(choices), say, tests.point_to)
    try:
        best = search.run(Structure(setting, {choice.name: choice.start for choice in choices}))
    except Declined as reason:
        return report(verdict="cannot-tell", sentence=f"These data cannot tell. {reason}", model={})
    trials = sorted(search.trials.values(), key=lambda trial: (trial is not best, trial.score))
    obstacle = _obstacle(setting, trials, from_age)
    chosen = best if obstacle else next(trial for trial in trials if trial.has_rate)
    if not chosen.fit.usable:
        return report(verdict="cannot-tell", sentence=obstacle, model={})

    say("Checking the chosen model")
    c_hat, (model, fit) = tests.c_hat(chosen.structure), _afresh(chosen)
    unrepeatable, fit = fit is chosen.fit, fit.widened(c_hat)
    found = report(
        verdict="cannot-tell",
        sentence=obstacle,
        structure=tuple(_needs(chosen, trials, choices)),
        warnings=(*setting.notes, *_doubts(chosen, fit, c_hat), *[_OTHER_MAXIMUM] * unrepeatable),
        c_hat=c_hat,
        model=FrozenDict(model),
        fit=fit,
        _chosen=chosen,
        _trials=tuple(trials),
    )
    if obstacle:
        return replace(
            found, sentence=" ".join([obstacle, *_what_is_known(chosen, assumed, c_hat)])
        )
    return _with_a_rate(found, chosen, fit, search)


def _with_a_rate(found: Analysis, chosen: Trial, fit: Fit, search: Search) -> Analysis:
    setting, from_age = chosen.structure.setting, chosen.structure.from_age
    # Where recovery is estimated, the likelihood is a lopsided ridge. Only a profile follows it,
    # and a stand-in may settle too far along it to speak for the chosen model.
    ridge = _estimated_recoveries(setting, fit) and setting.estimator != UNKNOWN_AGES
    plain = search.without_random_effects(chosen)
    rate = with_choosing(fit.profile() if ridge else fit.rate, [*search.trials.values()], plain)
    verdict = verdict_of(rate, adult_lifetime(chosen))
    subject = f'Mortality from "{setting.target}"' if setting.others else "Mortality"
    subject = "Natural mortality" if setting.others and setting.target == "natural" else subject
    return replace(
        found,
        verdict=verdict,
        sentence=in_a_sentence(verdict, rate, from_age, subject),
        rate=rate,
        from_age=from_age,
        warnings=(*found.warnings, *[_FALLING] * (rate.upper < 0)),
        _plain=chosen if ridge else plain,
    )


def _check_from_age(from_age: float | None, setting: Setting) -> None:
    if from_age is None:
        return
    if not setting.has_ages:
        raise InputError("--from-age: these data have no ages. Give them with --age.")
    least, most = setting.ladder[0], setting.ladder[-2:][0]
    if not is_number(from_age):
        raise InputError(f"from_age = {show(from_age)}: give one number, without quotes.")
    if not least <= from_age <= most:
        raise InputError(
            f"--from-age {from_age}: give an age from {least:g} to {most:g}. Too few animals are "
            "seen at other ages for a slope to run from there."
        )


def _too_few(setting: Setting) -> str:
    return (
        f"These data cannot tell. Animals marked: {setting.data.animals:,.0f}. Ever seen again or "
        f"found dead: {setting.met_again:,.0f}. Even a single chance of survival takes about "
        f"{_FEWEST_MET_AGAIN} such animals, and a rate of ageing some hundreds."
    )


def _obstacle(setting: Setting, trials: list[Trial], from_age: float | None) -> str:
    """Why the data give no rate at all, if they give none."""
    if not setting.has_ages:
        return (
            "These data cannot tell, since no animal's age is known. If any were marked young or "
            "can be aged, give that with --age."
        )
    if from_age is None and not c.adult_ages(setting):
        return (
            f"These data cannot tell, since too few animals are seen old: fewer than {FEW} at any "
            f"age past {setting.ladder[-1]:.3g}. A slope needs at least three adult ages."
        )
    if weights(trials) @ [trial.has_rate for trial in trials] < 0.5:
        return (
            "These data cannot tell: in the models that suit them, a rise in mortality cannot be "
            "told apart from other causes or from missed sightings. Outside knowledge may settle "
            "it; see --assume."
        )
    return ""


def _afresh(chosen: Trial) -> tuple[Model, Fit]:
    """The chosen model as `simlab fit` will fit it: from its own starts, or by sampling."""
    data = chosen.structure.setting.data
    if chosen.structure.setting.estimator == UNKNOWN_AGES:
        model = chosen.model | {"method": "sample"}
        if (sampled := fit_model(model, data)).usable:
            return model, sampled
    fit = fit_model(chosen.model, data)
    as_good = fit.usable and fit.deviance < chosen.fit.deviance + 0.1
    return chosen.model, fit if as_good and (fit.rate.se > 0 or not chosen.has_rate) else chosen.fit


def _needs(chosen: Trial, trials: list[Trial], choices: list[c.Choice]) -> Iterator[str]:
    """The chosen structure in sentences. A part that other models do well without is marked."""
    plain, shares = {choice.name: choice.answers[0] for choice in choices}, weights(trials)
    for choice, sentence in chosen.structure.findings():
        without = [trial.structure[choice] == plain.get(choice) for trial in trials]
        weak = (
            choice in plain
            and choice != c.YOUNG
            and shares[without].max(initial=0) > _CLOSE * shares.max()
        )
        yield f"{sentence[:-1]}, on weak evidence." if weak else sentence


def _doubts(chosen: Trial, fit: Fit, c_hat: float) -> Iterator[str]:
    setting = chosen.structure.setting
    misfit = failures(chosen.counts, c_hat) if chosen.counts else chosen.fit.misfit
    if misfit:
        yield f"Even the chosen model does not fit everywhere. {' '.join(misfit)}"
    yield from (note for note in fit.notes if "animals" in note and "left out" in note)
    if c_hat > 1.2:
        yield (
            f"The counts vary {c_hat:.1f} times as much as chance allows (ĉ), so intervals are "
            f"{np.sqrt(c_hat):.1f} times wider."
            + " So large a ĉ means that the model lacks something."
            * (c_hat > _UNSOUND)
        )
    for cause in _estimated_recoveries(setting, fit):
        yield (
            f'The share of deaths from "{cause}" that are reported is estimated, and only the '
            f"shapes of the curves pin it down. If you know it, --assume causes.{cause}."
            "recovery=... narrows the interval."
        )


def _estimated_recoveries(setting: Setting, fit: Fit) -> list[str]:
    """The causes whose recovery trades off against the mortality of another."""
    causes = setting.recovered if setting.others else ()
    return [one for one in causes if any(n.startswith(f"recovery.{one}") for n in fit.estimates)]


def _what_is_known(chosen: Trial, assumed: Assumed, c_hat: float) -> Iterator[str]:
    """Without a rate, the data may still give adult survival, and a hint."""
    structure, setting = chosen.structure, chosen.structure.setting
    model: Any = structure.given(assumed)
    level = {"formula": model["mortality"][setting.target].get("formula", "~ 1")}
    model["mortality"] = model["mortality"] | {setting.target: level}
    fit = fit_model(model, setting.data).widened(c_hat)
    if fit.usable:
        dying = fit.curves("mortality", [structure.from_age + 1])
        row = dying[dying["cause"] == ALL].iloc[0] if setting.others else dying.iloc[0]
        if row["se"] > 0:
            lower, upper = 1 - row["upper"], 1 - row["lower"]
            # Occasions with no dates may well be seasons, or weeks.
            undated = np.array_equal(setting.data.times, np.arange(setting.data.occasions) + 1)
            yield (
                f"They do show that {1 - row['estimate']:.0%} of established animals survive and "
                f"stay {'from one occasion to the next' if undated else 'each year'} (95% interval "
                f"{lower:.0%} to {upper:.0%})."
            )
    slope = chosen.fit.rate
    if not setting.has_ages and slope.estimate > 2 * np.sqrt(c_hat) * slope.se:
        yield "Losses rise with time since marking, which ageing or worn marks could explain."
