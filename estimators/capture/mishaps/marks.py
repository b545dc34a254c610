"""Lost marks. An animal that has lost its last mark is never seen or recovered again."""

from collections.abc import Sequence

import numpy as np

from estimators.language.predictor import Bound, Pullback
from simlab.support.arrays import Array
from simlab.support.errors import Declined

_NEARLY_ALL = 1 - 1e-9
"""The most that can be lost, so that a search that overshoots can find its way back."""


class MarkRetention:
    """The chance, in each cell, that a marked animal that survives it is still marked at its end.

    A model multiplies survival by it, and adds the other survivors to those lost without a report.
    Deaths within the interval are reported as ever, since only survivors lose marks.
    """

    def __init__(self, loss_and_wear: Sequence[Bound], number: int, mark_age: Array) -> None:
        """`mark_age` is that at the start of each cell; it is 0 where a stratum's cells begin."""
        self._bounds, self._number, self._mark_age = loss_and_wear, number, mark_age
        cells = np.arange(len(mark_age))
        self._marking_cell = np.maximum.accumulate(np.where(mark_age == 0, cells, 0))
        self._known: Array | None = None
        if not any(bound.estimated for bound in loss_and_wear):
            self._known = self(np.empty(0))[0]

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        if self._known is not None:
            return self._known, lambda *_: None
        (loss, pull_loss), (wear, pull_wear) = (bound(theta) for bound in self._bounds)
        falls = loss + wear * self._mark_age
        kept = 1 - np.minimum(falls, _NEARLY_ALL)
        # The derivatives of `kept` by loss and by wear.
        slopes = np.array([np.ones_like(kept), self._mark_age]) * -1.0 * (falls < _NEARLY_ALL)
        if self._number == 2:
            kept, slopes = self._either_of_two(kept, slopes)

        def pull(adjoint: Array, gradient: Array) -> None:
            by_loss, by_wear = (slopes @ adjoint)[:, None]
            pull_loss(by_loss, gradient)
            pull_wear(by_wear, gradient)

        return kept, pull

    def check_possible(self, still_marked: Array) -> None:
        """Refuse a known loss that leaves no mark where, in each cell, this many were kept."""
        if self._known is not None:
            impossible = (self._known < 2 * (1 - _NEARLY_ALL)) & (still_marked > 1e-9)
            if impossible.any():
                raise Declined(
                    "marks: so much loss and wear would take every mark, yet some animals kept "
                    f"theirs beyond {self._mark_age[impossible].min():g} years. Give less."
                )

    def _either_of_two(self, kept: Array, slopes: Array) -> tuple[Array, Array]:
        """A mark lasts to the cell's start with chance R, so one of two does with R (2 - R)."""
        before = np.exp(self._sum_since_marking(np.log(kept)))
        d_before = before * self._sum_since_marking(slopes / kept)
        after, d_after = before * kept, d_before * kept + before * slopes
        either = kept * (2 - after) / (2 - before)
        return either, either * (slopes / kept - d_after / (2 - after) + d_before / (2 - before))

    def _sum_since_marking(self, values: Array) -> Array:
        """For each cell, the sum over the earlier cells of its stratum."""
        earlier = np.cumsum(values, axis=-1) - values
        return earlier - earlier[..., self._marking_cell]
