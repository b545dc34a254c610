"""The model language: the options that the likelihood estimators share."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from estimators.language.cells import HIDDEN
from estimators.language.expression import Expression
from estimators.language.formula import Formula, parse
from estimators.language.predictor import Fixed
from simlab.fitting.estimator import Estimator
from simlab.hazards.checks import check_onset, check_value, find_law
from simlab.hazards.laws import LAWS
from simlab.support.errors import InputError, suggest
from simlab.support.settings import (
    EVERY,
    BadKey,
    NonNegative,
    Number,
    OneOrMore,
    Positive,
    Probability,
    Settings,
    check_keys,
    is_number,
)

LOG_HAZARD = "log-hazard"
ONSET = "onset"

MortalityLink = Literal["log-hazard", "logit", "mlogit", "loglog", "identity"]
Age = Annotated[NonNegative, Field(le=1000)]
Years = Annotated[Positive, Field(ge=1e-6, le=1000)]
Onsets = Annotated[tuple[Age, ...], OneOrMore, Field(min_length=1, max_length=100)]


def _checked(text: str) -> str:
    parse(text)
    return text


FormulaText = Annotated[str, AfterValidator(_checked)]


class Stated(Settings):
    """A quantity stated by a `value` or a `formula`, and `fixed` where a condition holds."""

    value: NonNegative | None = None
    formula: FormulaText | None = None
    fixed: dict[str, NonNegative] = Field(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _spell_out(cls, given: Any, build: Any) -> Any:
        """A bare number is a value and bare text a formula; faults then name no inner key."""
        if is_number(given):
            cls._check_value(given)
            return build({"value": given})
        return build(cls._from_text(given) if isinstance(given, str) else given)

    @classmethod
    def _from_text(cls, text: str) -> dict[str, Any]:
        return {"formula": _checked(text)}

    @classmethod
    def _check_value(cls, value: float) -> None:
        if not 0 <= value < float("inf"):
            raise ValueError("must be 0 or more.")

    @model_validator(mode="after")
    def _check_statement(self) -> Self:
        if self.value is not None and self.formula is not None:
            raise BadKey("value", self.value, "give a value or a formula, not both.")
        for condition, value in self.fixed.items():
            try:
                Expression(condition)
                self._check_value(value)
            except ValueError as error:
                raise BadKey("fixed", {condition: value}, str(error)) from None
        return self

    @property
    def given(self) -> float | Formula:
        return parse(self.formula or "1") if self.value is None else self.value

    @property
    def rules(self) -> Fixed:
        return tuple((Expression(condition), value) for condition, value in self.fixed.items())

    @property
    def formulas(self) -> dict[str, Formula]:
        """Its formulas, by the key that holds each."""
        return {"": parse(self.formula)} if self.formula else {}

    @property
    def variables(self) -> frozenset[str]:
        parts = [*self.formulas.values(), *(rule for rule, _ in self.rules)]
        return frozenset().union(*(part.variables for part in parts))  # type: ignore[attr-defined]


class Chance(Stated):
    """A probability, such as detection. `estimate` and `se` bring in an outside study of it."""

    value: Probability | None = None
    link: Literal["logit", "loglog", "identity"] = "logit"
    estimate: Probability | None = None
    se: Positive | None = None

    @classmethod
    def _check_value(cls, value: float) -> None:
        if not 0 <= value <= 1:
            raise ValueError("a probability must be from 0 to 1.")

    @model_validator(mode="after")
    def _check_outside(self) -> Self:
        if (self.estimate is None) != (self.se is None):
            key = "se" if self.se is None else "estimate"
            raise BadKey(key, None, "an outside study needs both `estimate` and `se`.")
        if self.se and self.se < 1e-6:
            raise BadKey(
                "se", self.se, "so sure a value is as good as known. Give just the number."
            )
        if self.se and not (isinstance(self.given, Formula) and self.given.terms == ((),)):
            raise BadKey("estimate", self.estimate, "is for one constant: drop value and formula.")
        return self


class CauseModel(Stated):
    """One cause's mortality. A law's parameters are further keys: a number or a formula each."""

    model_config = ConfigDict(extra="allow")

    law: str | None = None
    link: MortalityLink | None = None
    onset: Onsets | None = None

    @classmethod
    def _from_text(cls, text: str) -> dict[str, Any]:
        if "~" not in text and text not in LAWS:
            raise ValueError(f'not a law, nor a formula like "~ age". {suggest(text, LAWS)}')
        return {"law": text} if text in LAWS else super()._from_text(text)

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        law = find_law(self.law) if self.law else None
        check_keys(self.parameters, [*(law.parameters if law else ()), *CauseModel.model_fields])
        for name, value in self.parameters.items():
            if isinstance(value, str):
                try:
                    parse(value)
                except ValueError as error:
                    raise BadKey(name, value, str(error)) from None
            elif law:
                check_value(law, name, value)
        if law and self.value is not None:
            raise BadKey("value", self.value, "with a law, fix its parameters by name instead.")
        if self.onset and any(self.onset) and ONSET not in self.variables:
            if law:
                check_onset(law, self.onset)
            elif self.formula or self.value is not None:
                raise BadKey("onset", self.onset, 'use it in the formula: "~ after(age, onset)".')
        return self

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def formulas(self) -> dict[str, Formula]:
        named = {key: parse(v) for key, v in self.parameters.items() if isinstance(v, str)}
        return super().formulas | named


def with_classes(name: str, stated: Stated) -> float | Formula:
    """Its formula with an effect of the hidden class added, unless it says how they differ."""
    if HIDDEN in stated.variables:
        return stated.given
    if not isinstance(stated.given, Formula):
        raise InputError(f"{name} is fixed, so it cannot differ between classes. Free it.")
    return stated.given + Formula(parse(HIDDEN).terms[1:])


def by_cause(given: Any, own_keys: set[str]) -> Any:
    """Put a setting that names no cause under `EVERY`."""
    if isinstance(given, Mapping) and not own_keys & set(given):
        return given
    return {EVERY: given}


class ModelOptions(Estimator):
    """Mortality and detection, as every likelihood estimator takes them."""

    law: str = Field("gompertz", description="The target cause's law")
    onset: Onsets | None = Field(None, description="Age when ageing starts, or candidate ages")
    link: MortalityLink = Field("log-hazard", description="The scale of mortality formulas")
    mortality: dict[str, CauseModel] = Field(
        default_factory=dict, description="A cause in full: a law, formula, number or table"
    )
    shared: Annotated[tuple[str, ...], OneOrMore] = Field(
        (), description="Coefficients or law parameters that the causes have in common"
    )
    detection: Chance = Field(Chance(), description="A number, formula or table; default constant")
    target: str | None = Field(None, description="The cause whose rate is wanted; default natural")
    ages: Literal["known", "since-marking"] = Field(
        "known", description="Leave out animals of unknown age, or count age from marking for all"
    )
    yearly: dict[str, tuple[Number, ...]] = Field(
        default_factory=dict, description="Covariates with a value for each occasion"
    )
    intervals: Annotated[tuple[Years, ...], OneOrMore] | None = Field(
        None, description="Years between occasions, if not as in the data"
    )
    first_interval: Years | None = Field(
        None, description="Years from marking to the next occasion, if shorter"
    )

    @field_validator("mortality", mode="before")
    @classmethod
    def _name_cause(cls, given: Any) -> Any:
        return by_cause(given, set(CauseModel.model_fields))

    @model_validator(mode="before")
    @classmethod
    def _refuse_marks(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and "marks" in given and "marks" not in cls.model_fields:
            problem = f"{cls.name} cannot allow for lost marks. Use cause-specific-hmm."
            raise BadKey("marks", given["marks"], problem)
        return given

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        law = find_law(self.law)
        if self.onset and any(self.onset) and not self.mortality and self.link == LOG_HAZARD:
            check_onset(law, self.onset)
        if "law" in self.model_fields_set and self.link != LOG_HAZARD:
            raise BadKey(
                "law", self.law, f'a law is a hazard. With link "{self.link}", give a formula.'
            )
        return self

    @model_validator(mode="after")
    def _refuse_random_effects(self) -> Self:
        for key, stated in self.statements().items():
            formulas = () if self.integrates(key) else stated.formulas.values()
            if any(formula.has_random_effects for formula in formulas):
                problem = f"{self.name} takes no random effects here. Use C(year) or s(year)."
                raise BadKey(key, None, problem)
        return self

    def integrates(self, key: str) -> bool:
        """Whether the statement under this key may have random effects."""
        return False

    def statements(self) -> dict[str, Stated]:
        """Each quantity that may have a formula, by its key."""
        causes = {f"mortality.{name}": cause for name, cause in self.mortality.items()}
        return {**causes, "detection": self.detection}

    @property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(stated.variables for stated in self.statements().values()))

    def own_variables(self, key: str) -> tuple[str, ...]:
        """The names that only some statements may use, for the statement under this key."""
        return (ONSET,) if key.startswith("mortality") else ()

    @property
    def counts_from_marking(self) -> bool:
        """Whether animals of one age differ by how long ago they were marked."""
        return bool(self.variables & {"since_marking", "first"})

    @property
    def needs_whole_histories(self) -> bool:
        """The m-array of each batch, the animals marked at one age and time, is enough."""
        return False


class RecoveryOptions(ModelOptions):
    """The options of an estimator that can use dead recoveries."""

    recovery: dict[str, Chance] = Field(
        default_factory=dict, description="As detection; for every recovered cause, or by cause"
    )

    @field_validator("recovery", mode="before")
    @classmethod
    def _name_recovered_cause(cls, given: Any) -> Any:
        return by_cause(given, set(Chance.model_fields))

    def statements(self) -> dict[str, Stated]:
        return super().statements() | {f"recovery.{n}": r for n, r in self.recovery.items()}
