"""A scenario: the truth, the survey that watches it, and the estimators to try."""

from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, Self

import tomli_w
from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from simlab.scenario.estimand_names import check_estimands
from simlab.scenario.sweep import cells, changed, keys_of, tidy_sweep
from simlab.scenario.world import World
from simlab.support.arrays import FrozenDict
from simlab.support.calls import explained
from simlab.support.errors import InputError
from simlab.support.settings import (
    FORMAT,
    BadKey,
    OneOrMore,
    Settings,
    Whole,
    override,
    show,
    validate,
)


class EstimatorEntry(Settings):
    """An estimator to try. Keys other than `use` and `label` are its options."""

    model_config = ConfigDict(extra="allow")

    use: str
    label: str | None = None

    @property
    def name(self) -> str:
        return self.label or self.use

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Threat(Settings):
    """Makes a scenario a row of the atlas, under `name`, among the rows of its `kind`.

    `cure` is the label of the scenario's estimator that allows for the threat. `needs` says what
    that must be told from outside the data, or why there is no cure.
    """

    name: Annotated[str, Field(min_length=1)]
    kind: str = "Other"
    cure: str | None = None
    needs: str = ""


@explained
class Scenario(World):
    """A world whose truth is known. Get one from `load_scenario`; change it with `replace`."""

    format: Annotated[Whole, Field(ge=FORMAT, le=FORMAT)] = FORMAT
    title: str = ""
    description: str = ""
    source: str = ""
    threat: Threat | None = None
    estimators: tuple[EstimatorEntry, ...] = ()
    estimands: Annotated[tuple[str, ...], OneOrMore, AfterValidator(check_estimands)] = ("rate",)
    sweep: Any = FrozenDict[Any]()

    @field_validator("sweep")
    @classmethod
    def _check_sweep(cls, sweep: Any) -> Mapping[str, list[Any]]:
        return tidy_sweep(sweep)

    @model_validator(mode="after")
    def _check_labels(self) -> Self:
        labels = [entry.name for entry in self.estimators]
        for index, label in enumerate(labels):
            if label in labels[:index]:
                raise BadKey(
                    f"estimators[{index + 1}].label", label, "is taken. Give each its own label."
                )
        return self

    @property
    def fixed_length(self) -> bool:
        """Whether some key, such as a list by year, ties the number of occasions."""
        causes = [cause for part in self.parts() for cause in part.world.causes.values()]
        occasions = self.survey.occasions
        try:
            self.replace({"survey.occasions": occasions + (1 if occasions < 800 else -1)})
        except InputError:
            return True
        return any(cause.starts is not None or cause.stops is not None for cause in causes)

    def perfectly_observed(self) -> "Scenario":
        """The same lives under a perfect survey.

        No animal is missed, away, unmarked again or of unknown age, nothing is mistaken, and every
        death of another cause is reported.
        """
        return self.replace(self._perfections())

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys changed, as in `{"survey.detection": 0.3}`."""
        return validate(Scenario, changed(self.to_dict(), changes), "Scenario")

    def grid(self, place: str = "Scenario") -> list[tuple[dict[str, Any], "Scenario"]]:
        """Each point of the sweep: the swept values, and the scenario there. The last runs fastest.

        Without a sweep there is one point, the scenario itself.
        """
        if not self.sweep:
            return [({}, self)]
        base, points = override(self.to_dict(), {"sweep": None}), []
        axes = [list(zip(values, cells(values), strict=True)) for values in self.sweep.values()]
        for choice in product(*axes):
            chosen = dict(zip(self.sweep, choice, strict=True))
            changes = {key: value for axis, (value, _) in chosen.items() for key in keys_of(axis)}
            where = f"{place}: sweep at " + ", ".join(
                f"{k} = {show(v)}" for k, v in changes.items()
            )
            try:
                table = override(base, changes)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            shown = {axis: cell for axis, (_, cell) in chosen.items()}
            points.append((shown, validate(Scenario, table, where)))
        return points

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as a scenario file holds them."""
        given = self._given()
        for section in ("survey", "emigration", "detection"):
            for key, value in given.get(section, {}).items():
                if isinstance(value, list) and len(value) == 1:
                    given[section][key] = value[0]
        if not self.sweep:
            given.pop("sweep", None)
        prose = {key: given[key] for key in ("title", "description", "source") if key in given}
        return {"format": FORMAT} | prose | given

    def to_toml(self) -> str:
        """The text of a scenario file that gives this scenario."""
        return tomli_w.dumps(self.to_dict(), multiline_strings=True)

    def __str__(self) -> str:
        return self.to_toml()

    def __repr__(self) -> str:
        return f"<Scenario {self.title!r}: causes {', '.join(self.causes)}>"
