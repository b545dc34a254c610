"""A capture model whose likelihood is worked out animal by animal, and all else as ever."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from estimators.capture.causes import Causes
from estimators.capture.model import CaptureModel
from estimators.capture.records import Records
from estimators.individuals import kernel
from estimators.individuals.factors import OwnFactors
from estimators.individuals.living import Living
from estimators.individuals.shared import Shared, can_share
from estimators.individuals.spreading import spread_sums
from estimators.individuals.stand_ins import StandIns
from estimators.individuals.steps import Piece, Steps
from simlab.support.arrays import Array

Model = TypeVar("Model", bound=CaptureModel)

_OF_THE_OUTLINE = frozenset(
    {"options", "causes", "coefficients", "mortality", "detection", "recovery", "uses_kinds"}
    | {"starts", "second_starts", "loosen", "arrange", "check_possible"}
    | {"schedules", "groups", "rate", "effects", "data_key", "_outside"}
)
"""What does not depend on which animal has which value, and so needs no cells for each."""
_MOST_CELLS_CHECKED = 150_000


def quickest(
    kind: Callable[..., Model],
    records: Records,
    options: Any,
    causes: Causes,
    living: Callable[[Model], Living] = Living,
) -> Model:
    """The model `kind(records, options, causes)`: over animals where that pays, or in cells."""
    build = partial(kind, options=options, causes=causes)
    if stand_ins := StandIns.of(records, options):
        outline = build(stand_ins.outline())
        if can_share(outline, stand_ins.own) and (states := living(outline)).is_served:
            return cast(Model, ByAnimal(build, stand_ins, outline, states))
    return build(records)


def in_outline(model: Model) -> Model:
    """The same model on few cells, for what no animal's own covariates bear on."""
    return cast(Model, model.outline) if isinstance(model, ByAnimal) else model


def for_checking(model: CaptureModel) -> CaptureModel:
    """The same model in cells; of a sample of the animals, if all would need very many."""
    return model.sampled() if isinstance(model, ByAnimal) else model


class ByAnimal:
    """Stands for the model `in_cells`, which is built only if its cells are asked for.

    A search needs no more than the `outline`, which is the same model on the stand-ins' values.
    """

    def __init__(
        self,
        build: Callable[[Records], CaptureModel],
        stand_ins: StandIns,
        outline: CaptureModel,
        living: Living,
    ) -> None:
        self._build, self._stand_ins, self._living = build, stand_ins, living
        self.records, self.outline, layout = stand_ins.records, outline, outline.layout
        self.layout = _Layout(self)
        first = self.records.data.first
        layout.covariates |= stand_ins.values(np.arange(len(first)), first)  # for typical values
        lived = layout.intervals["age"][layout.origin + first] - layout.youngest
        steps = Steps(
            self.records,
            layout.origin,
            np.ceil(lived - 1e-9).astype(int) * living.is_mixed,
            kinds=len(self.records.data.kinds) if outline.uses_kinds else 1,
            just_seen=outline.just_seen_cells is not None,
            for_life=stand_ins.for_life,
            cost=len(living.weights) * len(living.edges) * len(outline.mortality.hazards) ** 2,
        )
        self.shared = Shared(outline, living, steps, stand_ins.own)
        self.pieces = [(p, OwnFactors(self.shared.factors, p, stand_ins)) for p in steps.pieces]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # asked of an empty instance, in unpickling
            raise AttributeError(name)
        return getattr(self.outline if name in _OF_THE_OUTLINE else self.in_cells, name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """To `isinstance`, it is of the class that it stands for too."""
        return type(self.outline)

    def __reduce__(self) -> tuple[Any, ...]:
        """Its parts are local functions, which cannot be pickled, and so are made anew."""
        return ByAnimal, (self._build, self._stand_ins, self.outline, self._living)

    @cached_property
    def in_cells(self) -> CaptureModel:
        return self._build(self.records)

    def sampled(self) -> CaptureModel:
        """In cells, of records that are evenly spaced through each batch."""
        data = self.records.data
        every = (data.occasions - 1 - data.first).sum() / _MOST_CELLS_CHECKED
        if every <= 1:
            return self.in_cells
        place = np.argsort(np.argsort(self._stand_ins.stand_in, kind="stable"))
        return self._build(self._stand_ins.outline(kept=place % every < 1))

    def loglik(self, theta: Array) -> tuple[float, Array]:
        table, entry, pull_shared = self.shared(theta)
        nodes, pull_nodes = self._living.nodes(theta)
        plan, weights = self.shared.plan[:], self._living.weights

        def work(part: tuple[Piece, OwnFactors]) -> list[Any]:
            (piece, own), gradient = part, np.zeros(len(theta))
            factors = own(theta)
            total, d_table, d_factors, d_entry, d_nodes = kernel.loglik(
                tuple(piece.paths), plan, table, factors, entry, nodes, weights
            )
            own.pull(d_factors * factors, gradient)
            return [total, gradient, d_table, d_entry, d_nodes]

        total, gradient, d_table, d_entry, d_nodes = spread_sums(work, self.pieces)
        pull_shared(d_table, d_entry, gradient)
        pull_nodes(d_nodes, gradient)
        return total + self._living.other_terms(theta, gradient), gradient

    def with_outside_studies(self, theta: Array) -> tuple[float, Array]:
        return CaptureModel.with_outside_studies(cast(CaptureModel, self), theta)


class _Layout:
    """The layout of the model in cells. The ages that it covers are known without building it."""

    def __init__(self, model: ByAnimal) -> None:
        outline, self._model = model.outline.layout, model
        self.youngest, self.oldest, self.span = outline.youngest, outline.oldest, outline.span

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model.in_cells.layout, name)
