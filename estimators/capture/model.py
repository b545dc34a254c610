"""What every capture model has: mortality, detection and recovery over the data's cells."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from estimators.capture.causes import Causes
from estimators.capture.chain import Chain
from estimators.capture.mishaps.marks import MarkRetention
from estimators.capture.mishaps.unknown_cause import UnknownCause
from estimators.capture.mortality import Mortality
from estimators.capture.records import Records
from estimators.capture.strata import Layout
from estimators.capture.tally import LOST, MISSED, RECOVERED, SEEN, tally
from estimators.language.cells import HIDDEN, JUST_SEEN, Cells
from estimators.language.expression import Expression
from estimators.language.field import FieldOptions, Marks
from estimators.language.formula import term_name
from estimators.language.links import PROBABILITY_LINKS
from estimators.language.options import LOG_HAZARD, Chance, ModelOptions, with_classes
from estimators.language.predictor import Bound, Coefficients, Predictor
from simlab.hazards.laws import LAWS
from simlab.hazards.schedule import ALL, Schedule
from simlab.support.arrays import Array
from simlab.support.errors import Declined

UNSURVEYED = "<unsurveyed>"
_SLOPE = re.compile(r"age|since_marking|after\((age|since_marking), [^,()]*\)")


class CaptureModel(ABC):
    """A likelihood for one view of one data set, as a function of its coefficients `theta`."""

    edges: Array
    """(edges, 2): the states between which an animal can move."""
    uses_kinds = False
    given_first_kind = False
    """Whether the likelihood takes the kind of each first sighting as given."""
    own_variables: tuple[str, ...] = ()
    """The text variables that `split` adds to the cells, such as the hidden class."""
    unknown_cause: UnknownCause | None = None
    """None unless the last of the records' causes stands for any of the others."""
    just_seen_cells: Cells | None = None
    """If detection depends on `just_seen`: its cells for animals seen on the occasion before.

    They match `detection_cells` one for one, which are then those of the other animals.
    """
    mark_retention: MarkRetention | None = None
    """None where marks are never lost."""

    def __init__(
        self,
        records: Records,
        options: ModelOptions,
        causes: Causes,
        *,
        by_class: Sequence[str] = (),
    ) -> None:
        """`by_class` names the causes whose hazards differ between hidden classes."""
        self.records, self.options, self.causes = records, options, causes
        self.layout = layout = Layout(records, options, own=self.own_variables)
        self.coefficients = Coefficients()
        self._outside: list[tuple[Bound, float, float]] = []

        self.mortality_cells = self.split(layout.intervals, "survival")
        self.recovery_cells = self.split(layout.intervals, "recovery")
        occasions = layout.occasions | {UNSURVEYED: ~layout.surveyed}
        self.detection_cells = every_sighting = self.split(occasions, "detection")
        if JUST_SEEN in options.detection.variables:
            self.detection_cells, self.just_seen_cells = (
                self.split(occasions | {JUST_SEEN: values}, "detection")
                for values in layout.just_seen
            )
            every_sighting = self.detection_cells + self.just_seen_cells
        self.mortality = Mortality(
            causes,
            self.mortality_cells,
            self.coefficients,
            span=layout.span,
            shared=options.shared,
            by_class=by_class,
        )
        self.detection = self.chance("detection", options.detection, every_sighting)
        self.recovery = [
            self.chance(f"recovery.{cause}".removesuffix(f".{ALL}"), stated, self.recovery_cells)
            for cause, stated in causes.recovery.items()
        ]
        self._own_guesses: dict[Predictor, float] = {}
        if isinstance(options, FieldOptions) and options.marks.are_lost:
            self.mark_retention = self._retention(options.marks)
        if records.shares_unknown:
            self.unknown_cause = UnknownCause(records, self.coefficients)
            self._own_guesses |= self.unknown_cause.guess
        data = records.data
        self.counts = np.zeros((layout.intervals.size, RECOVERED + len(records.causes)))
        tally(
            data.sightings,
            data.count,
            data.first,
            records.end.astype(np.int32),
            records.fate.astype(np.int32),
            layout.origin,
            self.counts,
        )

    @abstractmethod
    def loglik(self, theta: Array) -> tuple[float, Array]:
        """The log-probability of the histories given first capture, and its gradient."""

    @abstractmethod
    def chain(self, theta: Array) -> Chain:
        """The model as a hidden Markov chain."""

    def split(self, cells: Cells, process: str) -> Cells:
        """For survival, detection or recovery: each cell once for every class or state."""
        return cells

    def chance(self, name: str, stated: Chance, cells: Cells, **keys: Any) -> Predictor:
        """Add a probability to the model."""
        given, fixed = stated.given, stated.rules
        if HIDDEN in cells.columns and (cells[HIDDEN] != "1").any():
            given = with_classes(name, stated)
        if cells.columns.get(UNSURVEYED, np.False_).any():
            fixed += ((Expression(UNSURVEYED, is_name=True), 0.0),)
        link = PROBABILITY_LINKS[stated.link]
        predictor = Predictor(name, given, link, cells, self.coefficients, fixed=fixed, **keys)
        if stated.se and stated.estimate is not None:
            bound = predictor.on(cells)
            free = cells.take(np.flatnonzero(~bound.is_fixed)[:1])
            self._outside.append((predictor.on(free), stated.estimate, stated.se))
        return predictor

    def with_outside_studies(self, theta: Array) -> tuple[float, Array]:
        """`loglik`, with a normal likelihood for each outside estimate."""
        value, gradient = self.loglik(theta)
        for bound, estimate, se in self._outside:
            chance, pull = bound(theta)
            value -= 0.5 * (((chance - estimate) / se) ** 2).sum()
            pull((estimate - chance) / se**2, gradient)
        return value, gradient

    def starts(self) -> list[Array]:
        """Where every search begins. These come from the data's own crude rates."""
        return [self.coefficients.start(guess) for guess in self._guesses(0.5)]

    def second_starts(self) -> list[Array]:
        """Where to try again if the first searches end in doubt."""
        if not any(len(predictor.index) for predictor in self.recovery):
            return []
        return [self.coefficients.start(self._guesses(chance)[0]) for chance in (0.9, 0.2)]

    def loosen(self, theta: Array) -> Array:
        """A start near a simpler model's fit, from which the search can get away."""
        return theta

    def arrange(self, theta: Array) -> Array:
        """The same fit with its hidden classes in their stable order."""
        return theta

    def schedules(self, ages: Array, at: Mapping[str, Any]) -> Callable[[Array], Schedule]:
        at = dict.fromkeys(self.mortality.random_only, np.nan) | dict(at)
        cells = self.layout.life(ages, at, self.mortality.variables)
        hazards, which = self.mortality.on(cells, sliced=False)
        causes = tuple(self.mortality.hazards)
        smooth = self.causes.link == LOG_HAZARD and not self.mortality.variables & {
            "age",
            "since_marking",
            "first",
        }
        return lambda theta: Schedule(ages, causes, hazards(theta)[0][:, which, 0], smooth)

    def groups(self) -> list[dict[str, Any]]:
        return self.layout.groups(self.mortality.variables - self.mortality.random_only)

    def rate(self) -> int | None:
        """Which coefficient is the target's rate: its law's, or its formula's one slope on age."""
        hazard = self.mortality.hazards[self.causes.target]
        if "rate" in hazard.parameters:
            rate = hazard.parameters["rate"]
            return int(rate.index[0]) if rate.has_one_mean else None
        main = hazard.main
        if not (main and main.design) or hazard.law not in (None, LAWS["constant"]):
            return None
        by_age = {e for e in main.design.continuous if e.variables & {"age", "since_marking"}}
        slopes = [
            (index, column.name)
            for index, column in zip(main.index, main.columns, strict=True)
            if _SLOPE.fullmatch(column.name) or by_age.intersection(column.term)
        ]
        return int(slopes[0][0]) if len(slopes) == 1 and _SLOPE.fullmatch(slopes[0][1]) else None

    def effects(self) -> list[str]:
        """The model's ingredients, named alike in all models that have them."""
        laws = [
            f"{cause}: {hazard.law.name}"
            for cause, hazard in self.mortality.hazards.items()
            if hazard.law not in (None, LAWS["constant"])
        ]
        terms = [
            f"{predictor.name}: {term_name(column.term)}"
            for predictor in self.coefficients.predictors
            for column in predictor.columns
            if column.term
        ]
        return list(dict.fromkeys([*laws, *terms]))

    def data_key(self) -> str:
        outside = [(estimate, se) for _, estimate, se in self._outside]
        return self.records.key(outside, kinds=self.uses_kinds and len(self.records.data.kinds) > 1)

    def check_possible(self, theta: Array) -> None:
        """Refuse fixed values that rule out something that happened."""
        if not (self.layout.surveyed.any() or self.records.causes):
            raise Declined(
                "No animal was looked for after marking, and this model uses no reported deaths. "
                "Use cause-specific-hmm."
            )
        if self.mark_retention:
            self.mark_retention.check_possible(self.counts[:, SEEN] + self.counts[:, MISSED])
        chain = self.chain(theta)
        arriving = chain.moves[..., None] * chain.events[:, self.edges[:, 1]]
        unseen = arriving[..., 0].sum(axis=1)
        chances = {
            SEEN: ("were seen", arriving[..., 1:].sum(axis=(1, 2))),
            MISSED: ("were alive and not seen", unseen),
            LOST: ("were never met again", unseen + chain.lost.sum(axis=1)),
        }
        for k, cause in enumerate(self.records.causes):
            chances[RECOVERED + k] = (f"were reported dead ({cause})", chain.reported[:, k].sum(1))
        for column, (event, chance) in chances.items():
            cells = np.flatnonzero((self.counts[:, column] > 1e-9) & (chance == 0))
            if len(cells):
                raise Declined(
                    f"The fixed values make the data impossible: {self.counts[cells[0], column]:g} "
                    f"animals {event} in year {self.layout.occasions['year'][cells[0]]:g}, at age "
                    f"{self.layout.occasions['age'][cells[0]]:g}. Free or correct those values."
                )

    def _retention(self, marks: Marks) -> MarkRetention:
        everywhere, bounds = Cells({}, 1), []
        for name, stated in {"marks.loss": marks.loss, "marks.wear": marks.wear}.items():
            predictor = self.chance(name, stated, everywhere)
            bounds.append(predictor.on(everywhere))
            if stated.se and stated.estimate is not None:
                self._own_guesses[predictor] = np.clip(stated.estimate, 1e-4, 0.99)
        return MarkRetention(bounds, marks.number, self.layout.intervals["since_marking"])

    def _guesses(self, recovery: float) -> list[dict[Predictor, float]]:
        seen, missed, lost, *recovered = self.counts.sum(axis=0)
        exposure = self.counts[:, :RECOVERED] @ [1, 1, 0.5] @ self._years + 1e-9
        # A last sighting is a sighting by definition, so it says little about detection.
        detection = np.clip(0.8 * (seen + 1) / (seen + missed + 2), 0.05, 0.9)
        typical = float(np.median(self._years))
        total = np.clip(0.7 * (lost + sum(recovered)) / exposure, 0.01 / typical, 1.5 / typical)
        causes = list(self.mortality.hazards)
        hazards, guesses = {}, {self.detection: float(detection)} | self._own_guesses
        for cause, deaths, predictor in zip(causes, recovered, self.recovery, strict=False):
            stated = self.causes.recovery[cause]
            guesses[predictor] = chance = min(stated.value or stated.estimate or recovery, 0.99)
            hazards[cause] = np.clip(deaths / exposure / chance, 0.02 * total, 0.9 * total)
        rest = max(total - sum(hazards.values()), 0.1 * total)
        unreported = causes[len(hazards) :]
        hazards |= {cause: rest / len(unreported) for cause in unreported}
        return [guess | guesses for guess in self.mortality.guesses(hazards)]

    @property
    def _years(self) -> Array:
        return self.layout.occasions["age"] - self.layout.intervals["age"]
