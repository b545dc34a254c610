"""Whether what a lesson says is true of the numbers that it shows, at one position of its sliders.

This shares nothing with the lessons' own conditions. It reads each sentence as a student would,
and looks at the charts and tables. A sentence that it does not know counts as false.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from apps.course.glossary import brief
from apps.course.lesson import Lesson
from apps.course.views import panels
from apps.course.views.stage import View
from simlab.fitting.curves import Z


@dataclass(frozen=True)
class Said:
    """A figure in a sentence. It equals any value that rounds to it."""

    text: str

    def __eq__(self, value: Any) -> bool:
        if self.text in ("over 99%", "under 1%"):
            return bool(0.99 < value < 1 if self.text == "over 99%" else 0 < value < 0.01)
        digits = self.text.rstrip("%").replace("−", "-").replace(",", "")
        scaled = value * (100 if self.text.endswith("%") else 1)
        return bool(abs(scaled - float(digits)) <= 0.5001 * 0.1 ** len(digits.partition(".")[2]))


@dataclass(frozen=True)
class Shown:
    """The numbers on the page. Methods count from 0, in the lesson's order."""

    view: View
    sliders: Mapping[str, float]

    def table(self, name: str) -> pd.DataFrame:
        return self.view.tables[name]

    def chart(self, title: str) -> pd.DataFrame:
        (table,) = (one.table for one in self.view.pictures if title in one.title)
        assert table is not None
        return table

    def line(self, label: str) -> np.ndarray:
        lines = (self.view.cohort or {})["chart"]["lines"]
        return np.array(next(line["values"] for line in lines if line["label"] == label))

    def slope(self, label: str) -> float:
        return float(np.diff(np.log(self.line(label))).mean())

    @property
    def limits(self) -> pd.DataFrame:
        return self.table("Large-sample limits")

    @property
    def truth(self) -> float:
        return self.limits["truth"][0]

    def method(self, name: str) -> int:
        return list(self.limits["estimator"].map(brief)).index(name.strip("“”"))

    def found(self, method: int) -> float:
        return self.limits["limit"][method]

    def se(self, method: int) -> float:
        drawn = self.chart("What each method concludes").iloc[method]
        return (drawn["upper"] - drawn["estimate"]) / Z

    def hidden(self, method: int) -> float:
        return 1 - self.found(method) / self.truth

    def right(self, *methods: int) -> bool:
        """To within a percent, or the noise of a limit that had to be sampled."""
        rows = self.limits.iloc[list(methods)]
        room = np.maximum(max(0.01 * abs(self.truth), 5e-4), 2 * rows["limit_mcse"])
        return bool(((rows["limit"] - self.truth).abs() <= room).all())

    def low(self, method: int) -> bool:
        return self.found(method) < self.truth - 5e-4

    def gap(self, method: int) -> float:
        ranking = self.table("Ranking").set_index("model")
        return ranking["delta"][self.limits["estimator"][method]]

    def pile(self, method: int) -> pd.DataFrame:
        dots = self.chart("field studies")
        return dots[dots["estimator"] == dots["estimator"].unique()[method]]

    def held(self, method: int) -> int:
        return int(self.pile(method)["holds"].sum())

    def peak(self) -> float:
        return float(self.chart("How many").nlargest(1, "deaths")["age"].iloc[0])

    def accepted(self, column: str) -> pd.Series:
        return self.table("Profile of recovery").query("excess <= 3.8415")[column]

    def weaker(self, column: str) -> float:
        """At the age that the headline names."""
        age = float(re.findall(r"at age ([\d.]+\d|\d)", self.view.sentences[0])[0])
        row = self.table("Force of selection").set_index("age").to_dict("index")[age]
        return 1 - row[column] / row["alone"]


# In a sentence, # stands for a figure and @ for a method's name.
SENTENCES: dict[str, Callable[..., Any]] = {
    "These geese do not age: their hazard stays at #.": lambda s, level: all(
        level == value for value in s.line("True hazard")
    ),
    "Fewer die each year only because fewer are left.": lambda s: s.peak() == 0,
    "The hazard doubles every # years.": lambda s, years: (
        # The line is drawn to four digits, so its slope is known to about three.
        any(years == np.log(2) / s.slope("True hazard") * error for error in (0.998, 1, 1.002))
    ),
    "The flock shrinks faster than that, so the first year has the most deaths.": lambda s: (
        s.peak() == 0
    ),
    "Deaths peak at age #, where the flock begins to shrink faster than the hazard grows.": (
        lambda s, age: age == s.peak() > 0
    ),
    "The life table says that # reach age 10. In truth # do.": lambda s, found, truth: (
        found == s.found(0) and truth == s.truth and found.text != truth.text
    ),
    "Capture-recapture allows for missed sightings, and finds the truth.": lambda s: s.right(1),
    "When no animal is missed, both methods are right.": lambda s: (
        s.sliders["survey.detection"] == 1 and s.right(0, 1)
    ),
    "Both find that # reach age 10.": lambda s, share: share == s.found(0) and share == s.found(1),
    "With every animal seen, the two methods agree.": lambda s: np.allclose(
        s.pile(0)["estimate"], s.pile(1)["estimate"], atol=1e-3
    ),
    "What is left is noise: their estimates scatter by # around #.": lambda s, spread, mean: (
        spread == s.pile(1)["estimate"].std() and mean == s.pile(1)["estimate"].mean()
    ),
    "The life table holds the truth in # of # studies.": lambda s, held, studies: (
        held == s.held(0) and studies == len(s.pile(0))
    ),
    "Its estimates centre on #, not #. Capture-recapture holds it in #.": lambda s, a, b, held: (
        a == s.pile(0)["estimate"].mean() and b == s.pile(0)["truth"].max() and held == s.held(1)
    ),
    "Its estimates scatter by #: enough noise to cover its bias.": lambda s, spread: (
        spread == s.pile(0)["estimate"].std() and s.held(0) >= 0.75 * len(s.pile(0))
    ),
    "@ finds the true rate of ageing.": lambda s, name: s.right(s.method(name)),
    "Ignoring .* hides # of the ageing.": lambda s, share: share == s.hidden(0),
    "Ignoring .* hides all the ageing.": lambda s: abs(s.found(0)) < 5e-4,
    "Ignoring .* hides all the ageing: the animals seem to improve with age.": lambda s: (
        s.found(0) <= -5e-4
    ),
    "@ hides # of the ageing.": lambda s, name, share: share == s.hidden(s.method(name)),
    "@ overstates the ageing by #.": lambda s, name, share: share == -s.hidden(s.method(name)),
    "Here censoring finds the true rate of ageing.": lambda s: s.right(0),
    "One hazard, which ignores the reports, hides # of it.": lambda s, share: share == s.hidden(1),
    "Censoring still hides # of the ageing.": lambda s, share: share == s.hidden(0) > 0,
    "One hazard hides #. The model by cause finds the true rate.": lambda s, share: (
        share == s.hidden(1) and s.right(2)
    ),
    "When all are alike, the population ages as each animal does.": lambda s: np.allclose(
        s.line("Population"), s.line("Typical"), rtol=1e-3
    ),
    "Both models find the true rate, #.": lambda s, rate: rate == s.truth and s.right(0, 1),
    "Every animal ages, and the population does not age at all.": lambda s: (
        s.slope("Sturdy") > 0.1 and abs(s.slope("Population")) < 1e-3
    ),
    "Its hazard is level, so no model can tell it from animals that never age.": lambda s: (
        np.isnan(s.found(1)) or s.se(1) > s.truth
    ),
    "Allowing for it finds the true rate, with a standard error of # in place of #.": (
        lambda s, wide, narrow: s.right(1) and wide == s.se(1) and narrow == s.se(0)
    ),
    "While the chicks are safe, one line finds the true rate.": lambda s: s.right(0),
    "Both models give #.": lambda s, rate: rate == s.found(0) and rate == s.found(1),
    "With one line from birth, the geese seem to improve with age.": lambda s: (
        s.slope("One line from birth") < 0
    ),
    "It finds #. With the first year apart, the rate is the true #.": lambda s, found, truth: (
        found == s.found(0) and truth == s.found(1) and s.right(1)
    ),
    "The deaths of chicks hide # of the adults' ageing.": lambda s, share: share == s.hidden(0) < 1,
    "With the first year apart, the rate is the true #.": lambda s, truth: (
        truth == s.found(1) and s.right(1)
    ),
    "Worn marks fake a rate of ageing of #.": lambda s, rate: rate == s.found(0) > s.truth == 0,
    "No goose ages. A model that is told how marks are lost finds that.": lambda s: (
        s.slope("Truth") == 0 and s.right(1)
    ),
    "A steady loss of marks fakes deaths, but not ageing.": lambda s: s.right(0),
    "The fitted line is too high, and still level.": lambda s: (
        s.line("Marks trusted").min() > 1.05 * s.line("Truth").max() and s.right(0)
    ),
    "With marks that last, both models rightly find no ageing.": lambda s: (
        not any(s.sliders.values()) and s.right(0, 1)
    ),
    "While all ages skip alike, the rate is hardly touched.": lambda s: (
        next(iter(s.sliders.values())) == 0 and abs(s.found(0)) < 0.005
    ),
    "Ignoring the skipping gives #, and the truth is #.": lambda s, found, truth: (
        found == s.found(0) and truth == s.truth
    ),
    "Skipped breeding fakes a rate of ageing of #.": lambda s, rate: (
        rate == s.found(0) > s.truth == 0
    ),
    "The risk of dying is level. A model that lets the birds skip finds that.": lambda s: (
        s.slope("Truth") == 0 and s.right(1)
    ),
    "With every age known, nothing is dropped: the standard error is #.": lambda s, se: (
        s.sliders["survey.aged_at_capture"] == 1 and se == s.se(1)
    ),
    "Counting age from marking still hides about # of the ageing.": lambda s, share: (
        share == s.hidden(0)
    ),
    "Dropping the unaged is fair, but its standard error grows to #.": lambda s, se: (
        s.right(1) and se == s.se(1)
    ),
    "Imputing brings that down to #. Counting from marking hides about # of the ageing.": (
        lambda s, se, share: se == s.se(2) < s.se(1) and share == s.hidden(0)
    ),
    "Ageing starts at birth, and AIC rightly prefers plain Gompertz.": lambda s: (
        s.sliders["causes.natural.onset"] == s.gap(0) == 0
    ),
    "Weibull is # behind, and the delayed curve #. A gap under 2 is a tie.": lambda s, one, other: (
        one == s.gap(1) and other == s.gap(2)
    ),
    "On this much evidence, AIC picks the wrong curve: plain Gompertz.": lambda s: (
        s.sliders["causes.natural.onset"] > 0 == s.gap(0)
    ),
    "The true, delayed curve is # behind. Plain Gompertz hides # of the ageing.": (
        lambda s, gap, share: gap == s.gap(2) and share == s.hidden(0)
    ),
    "AIC cannot choose: plain Gompertz is only # behind the true curve.": lambda s, gap: (
        gap == s.gap(0) < 2 and s.gap(2) == 0
    ),
    "Yet it hides # of the ageing.": lambda s, share: share == s.hidden(0),
    "AIC finds the delayed curve, with ageing from age #.": lambda s, age: (
        age == s.sliders["causes.natural.onset"] and s.gap(2) == 0 and s.right(2)
    ),
    "Plain Gompertz is # behind, and hides # of the ageing.": lambda s, gap, share: (
        gap == s.gap(0) >= 2 and share == s.hidden(0)
    ),
    "The survey alone accepts any recovery from about # to #.": lambda s, low, high: (
        low == s.accepted("value").min() and high == s.accepted("value").max()
    ),
    "The survey alone pins recovery near #.": lambda s, near: all(
        near == value for value in s.accepted("value")
    ),
    "Those guesses give rates of ageing from # to #.": lambda s, low, high: (
        low == s.accepted("rate").min() and high == s.accepted("rate").max()
    ),
    "With the extra deaths, selection at age # is unchanged.": lambda s, _: (
        abs(s.weaker("added")) < 0.005
    ),
    "With the extra deaths, selection at age # is # weaker.": lambda s, _, share: (
        share == s.weaker("added")
    ),
    "If more births make up for them, it is unchanged.": lambda s: abs(s.weaker("made_up")) < 0.005,
    "If more births make up for them, it is # weaker.": lambda s, share: (
        share == s.weaker("made_up")
    ),
}

# What must be so for the answer to a lesson's prediction, and its reasons, to be true.
ANSWERS: dict[str, Callable[[Shown], Any]] = {
    "hazard": lambda s: 0 < s.peak() < s.chart("How many")["age"].max(),
    "not-seen": lambda s: s.low(0) and s.right(1),
    "bias-and-noise": lambda s: s.held(0) < 20 and s.held(1) >= 34,
    "hunting": lambda s: s.slope("One hazard") < s.slope("By cause") and s.right(1),
    "censoring": lambda s: s.found(1) < s.found(0) and s.low(0) and s.right(2),
    "frailty": lambda s: (
        s.slope("Population") < s.slope("Frail") and s.right(1) and s.se(1) > 1.5 * s.se(0)
    ),
    "young": lambda s: s.hidden(0) > 0.6 and s.right(1),
    "emigrants": lambda s: (
        s.low(0) and s.line("Sightings only")[0] > s.line("Truth")[0] and s.right(1)
    ),
    "worn-rings": lambda s: s.found(0) > 0.005 and s.right(1),
    "skipped-breeding": lambda s: s.found(0) > 0.005 and s.right(1),
    "unknown-ages": lambda s: s.low(0) and s.right(1, 2) and s.se(1) > s.se(2),
    "which-curve": lambda s: s.low(0),
    "what-data-cannot-tell": lambda s: (
        Said("45%") == s.accepted("value").min() and s.accepted("value").max() == 1
    ),
    "selection": lambda s: abs(s.weaker("added")) < 0.005 and s.weaker("made_up") > 0.005,
}

_FIGURE, _NAME = r"(over 99%|under 1%|−?[\d,]*\.?\d+%?)", r"(“[^”]+”|\w+)"


def shown_at(lesson: Lesson, moved: Mapping[str, float]) -> Shown:
    return Shown(panels.view(*lesson.panels_at(moved)), moved)


def is_true(sentence: str, shown: Shown) -> bool:
    for form, claim in SENTENCES.items():
        pattern = re.escape(form).replace(r"\.\*", ".*").replace(r"\#", _FIGURE)
        if match := re.fullmatch(pattern.replace("@", _NAME), sentence):
            gaps = zip(re.findall("[#@]", form), match.groups(), strict=True)
            return bool(claim(shown, *(Said(text) if gap == "#" else text for gap, text in gaps)))
    return False


def untruths(name: str, lesson: Lesson, moved: Mapping[str, float]) -> Iterator[str]:
    shown = shown_at(lesson, moved)
    sentences, as_predicted = lesson.read(shown.view, moved)
    for sentence in filter(None, sentences):
        if not is_true(sentence, shown):
            yield f"{name} at {moved}: {sentence}"
    if as_predicted and not ANSWERS[name](shown):
        yield f"{name} at {moved}: the answer to its prediction is shown, and is false."
    if moved == lesson.stops(revealed=True) and not as_predicted:
        yield f"{name}: the reveal does not show the answer to its prediction."
