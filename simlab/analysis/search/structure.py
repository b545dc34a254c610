"""One answer to each choice, written out as a model file's keys and in words.

The target's hazard is level within each class of the young, and Gompertz from the adult age:

    law = "gompertz"
    onset = 2
    formula = "~ I(age < 1) + I(1 <= age < 2)"

Adults are the reference of that formula, so the law alone is their hazard.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from simlab.analysis.search import choices as c
from simlab.analysis.search.assumptions import Assumed, Model, model_given
from simlab.analysis.search.setting import EXACT_TIMES, STATES, UNKNOWN_AGES, Setting

_HIDDEN_MODELS: dict[str, Model] = {
    c.SKIPPING: {"use": STATES, "skipping": True},
    c.SKIPPING_BY_AGE: {"use": STATES, "skipping": "~ age"},
    c.SHY: {"use": "heterogeneity-hmm", "classes": {"detection": 2}, "search": "quick"},
    c.EMIGRATION: {"use": "heterogeneity-hmm", "emigration": "permanent"},
}
_WEARING = "~ first + since_marking + log(since_marking + 1)"
"""New marks fail in their own way. After that the curve must bend: a stiffer one fakes ageing."""
_FINDINGS = {
    "recruitment": "The young stay out of sight until they first breed.",
    "double_marks": "Marks are lost, at a rate that the double marks show.",
    c.TRANSIENTS: "Some newly marked animals never stay (transients).",
    c.TREND: "Mortality rose or fell over the years of the study.",
    c.BAD_YEARS: "There are good and bad years.",
    c.COHORTS: "Some cohorts fare better than others.",
    c.EFFORT: "Detection differs between years.",
    c.FADING: "Detection changes steadily with age among adults.",
    c.JUST_SEEN: "Detection depends on having been seen the time before (trap response).",
    c.MORTALITY_BY: "Mortality differs by {by}.",
    c.DETECTION_BY: "Detection differs by {by}.",
    c.MORTALITY_STATE: "Mortality differs between states.",
    c.DETECTION_STATE: "Detection differs between states.",
    c.MOVES_AGE: "Moves between states change with age.",
    c.WEAR: "The loss of marks changes with their age.",
    c.SKIPPING: "Animals are sometimes absent for a time, as when they skip breeding.",
    c.SKIPPING_BY_AGE: "Animals are sometimes absent, as when they skip breeding, and how often "
    "changes with age.",
    c.SHY: "Some animals are always harder to see than others.",
    c.EMIGRATION: "Some animals leave for good, and are known only when reported dead.",
}


@dataclass(frozen=True, eq=False)
class Structure:
    setting: Setting
    answers: Mapping[str, Any]

    def __getitem__(self, choice: str) -> Any:
        """A choice that these data do not offer is answered with None."""
        return self.answers.get(choice)

    def but(self, choice: str, answer: Any) -> "Structure":
        return Structure(self.setting, {**self.answers, choice: answer})

    @property
    def from_age(self) -> float:
        return float(self[c.FROM_AGE])

    @property
    def has_random_effects(self) -> bool:
        return any(answer for choice, answer in self.answers.items() if c.is_random(choice))

    @property
    def young(self) -> list[float]:
        """The start of each class below the adult age."""
        ladder = self.setting.well_seen
        starts = c.thinned(ladder[ladder < self.from_age - 1e-6])
        return starts[:2] if self[c.YOUNG] == c.POOLED else starts

    @property
    def by(self) -> str | None:
        """The covariate of mortality, as a formula spells it."""
        used = self.setting.asked or self[c.MORTALITY_BY]
        return _spelt(self.setting.by) if used and self.setting.by else None

    def given(self, assumed: Assumed) -> Model:
        """The model file's keys, with outside knowledge held fixed."""
        setting = self.setting
        model: Model = {"use": setting.estimator, **setting.state_forms}
        if setting.target != setting.data.target:
            model["target"] = setting.target
        others = {cause: self._other(cause) for cause in setting.others}
        model["mortality"] = {setting.target: self._target(), **others}
        if setting.estimator != EXACT_TIMES:
            model["detection"] = _formula(list(self._detection()))
        reports = {
            c.DRIFT: [self._years_on()],
            c.YOUNG_APART: self._youngest(),
            c.YEARLY: ["C(year)"],
        }
        if terms := reports.get(self[c.REPORTS]):
            model["recovery"] = {setting.target: _formula(terms)}
        if not setting.has_ages:
            model["ages"] = "since-marking"
        if setting.pools_causes:
            model["causes"] = "pooled"
        if setting.estimator == UNKNOWN_AGES:
            model["method"] = "laplace"
        if self[c.MOVES_AGE]:
            model["moves"] = "~ state:to + state:to:age"
        if self[c.WEAR]:
            model["double_marks"] = {"loss": _WEARING}
        return model_given(model | _HIDDEN_MODELS.get(self[c.HIDDEN], {}), assumed, setting)

    def terms(self) -> list[str]:
        """What the target's mortality depends on beside age and the covariate."""
        terms = {
            # A line of its own, since leaving adds to the hazard and does not multiply it.
            c.TRANSIENTS: "first + first:age",
            c.MORTALITY_STATE: "state",
            c.TREND: self._years_on(),
            c.BAD_YEARS: "C(year)" if self.setting.estimator == UNKNOWN_AGES else "(1 | year)",
            c.COHORTS: "(1 | cohort)",
        }
        return [term for choice, term in terms.items() if self[choice]]

    def findings(self) -> Iterator[tuple[str, str]]:
        """What the model allows for: each choice that is not answered plainly, and a sentence."""
        setting = self.setting
        if self.young:
            apart = f"Animals under age {self.from_age:.3g} are kept apart from the adults."
            yield (c.YOUNG, apart) if setting.has_ages else (c.FROM_AGE, _FINDINGS[c.TRANSIENTS])
        if setting.estimator == STATES:
            yield "", f"Live animals are in one of these states: {', '.join(setting.data.kinds)}."
        yield from (("", _FINDINGS[form]) for form in setting.state_forms)
        if setting.asked:
            yield "", f"Mortality may depend on {setting.by}, as you asked."
        if self._detection_ages():
            clock = "age" if setting.has_ages else "time since marking"
            yield c.LEVEL_FROM, f"Detection changes with {clock} until {self[c.LEVEL_FROM]:.3g}."
        for choice, answer in self.answers.items():
            if sentence := _FINDINGS.get(choice if answer is True else answer):
                yield choice, sentence.format(by=setting.by)
        shapes = {c.YOUNG_APART: "differs for the youngest", c.SLOPE: "has its own slope with age"}
        for cause in setting.others:
            shape = shapes.get(self[c.SHAPE.format(cause)], "is the same at every age")
            yield "", f'Mortality from "{cause}" is modelled apart, and {shape}.'
            if self[choice := c.PRESSURE.format(cause)]:
                yield choice, f'Deaths from "{cause}", or their reports, changed over the years.'
            if self[choice := c.SEASONS.format(cause)]:
                yield choice, f'Mortality from "{cause}" differs between years.'
        reports = {
            c.DRIFT: "changed over the years",
            c.YOUNG_APART: "differs for the youngest",
            c.YEARLY: "differs between years",
        }
        if words := reports.get(self[c.REPORTS]):
            yield c.REPORTS, f"The chance that a death is reported {words}."

    def _target(self) -> Model:
        edges = [*self.young, self.from_age]
        classes = [f"I({start:.10g} <= age < {end:.10g})" for start, end in pairwise(edges)]
        if classes:
            classes[0] = f"I(age < {edges[1]:.10g})"
        stated: Model = {"law": "gompertz"}
        if self.from_age:
            stated["onset"] = self.from_age
        if self.by:
            stated["initial"] = f"~ {self.by}"
        if terms := [*classes, *self.terms()]:
            stated["formula"] = _formula(terms)
        return stated

    def _other(self, cause: str) -> str:
        shape = self[c.SHAPE.format(cause)]
        terms = self._youngest() * (shape in (c.YOUNG_APART, c.SLOPE)) + ["age"] * (
            shape == c.SLOPE
        )
        terms += [self.by] if self.by and shape else []
        terms += [self._years_on()] if self[c.PRESSURE.format(cause)] else []
        return _formula(terms + ["(1 | year)"] * bool(self[c.SEASONS.format(cause)]))

    def _detection(self) -> Iterator[str]:
        if starts := self._detection_ages():
            yield f"classes(age, {', '.join(f'{age:.10g}' for age in starts)})"
        terms = {
            c.FADING: f"after(age, {self[c.LEVEL_FROM] or 0:.10g})",
            c.EFFORT: "C(year)",
            c.JUST_SEEN: "just_seen",
            c.DETECTION_BY: _spelt(self.setting.by or ""),
            c.DETECTION_STATE: "state",
        }
        yield from (term for choice, term in terms.items() if self[choice])

    def _detection_ages(self) -> list[float]:
        """The classes of detection. Ages before the first of them make one class more."""
        later, earliest = self.setting.ladder[1:], self.setting.ages.index[1:2]
        starts = later[later <= (self[c.LEVEL_FROM] or -1)].tolist()
        return starts if starts and starts != list(earliest) else []

    def _youngest(self) -> list[str]:
        return [f"I(age < {age:.10g})" for age in self.setting.ladder[1:2]]

    def _years_on(self) -> str:
        times = self.setting.data.times
        return f"I(year - {times[len(times) // 2]:.10g})"


def _formula(terms: list[str]) -> str:
    return "~ " + (" + ".join(terms) or "1")


def _spelt(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
