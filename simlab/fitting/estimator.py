"""The contract that every estimator keeps, and how estimators are found by name."""

import inspect
import sys
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, ClassVar, Self

from simlab.data.capture import CaptureData
from simlab.fitting.results import Fit
from simlab.support.calls import WrongArgument
from simlab.support.errors import InputError, suggest
from simlab.support.settings import Settings, given_keys, validate

GROUP = "simlab.estimators"


class Estimator(Settings):
    """A method and its options. Subclass it: set `name`, declare options as fields, write `fit`.

    The first line of the subclass's docstring describes it in listings.
    """

    name: ClassVar[str]

    @abstractmethod
    def fit(self, data: CaptureData) -> Fit:
        """Estimate from the data alone. Raise `Declined`, with the reason, if they do not suit.

        The same data must give the same fit: a method that draws random numbers seeds them itself.
        """

    @property
    def needs_whole_histories(self) -> bool:
        """False if the fit depends on the data only through the age-specific m-array.

        Such a method must accept fractional counts, and gets its large-sample limit exactly.
        """
        return True

    def for_large_samples(self) -> Self:
        """The method as it is to be run on the one very large sample that gives its bias."""
        return self


@cache
def installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=GROUP)}


def find_estimator(name: str, plugins: Iterable[type[Estimator]] = ()) -> type[Estimator]:
    given = {plugin.name: plugin for plugin in plugins}
    if name in given:
        return given[name]
    if name not in installed():
        raise InputError(f'Unknown estimator "{name}". {suggest(name, [*installed(), *given])}')
    point = installed()[name]
    try:
        found = point.load()
    except Exception as error:
        package = point.module.partition(".")[0]
        where = getattr(sys.modules.get(package), "__file__", None) or package
        raise InputError(
            f'The estimator "{name}" could not be loaded from {where}: {error}. If that file is '
            f"your own, rename it, as it hides the installed {package} package; if not, reinstall."
        ) from error
    if not (isinstance(found, type) and issubclass(found, Estimator)):
        raise InputError(f'The entry point "{name}" must name a subclass of simlab.Estimator.')
    return found


def build_estimator(
    name: str,
    options: Mapping[str, Any],
    *,
    plugins: Iterable[type[Estimator]] = (),
    place: str | None = None,
) -> Estimator:
    """The named estimator with these options checked. `place` opens any message."""
    try:
        found = find_estimator(name, plugins)
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from error.__cause__
    return validate(found, options, f"{place} ({name})" if place else name)


def as_estimator(
    given: Any,
    options: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[type[Estimator]] = (),
) -> Estimator:
    """An estimator from its name, its class or an object, with these options changed."""
    options = dict(options or {})
    if isinstance(given, str):
        return build_estimator(given, options, plugins=plugins)
    kind = given if isinstance(given, type) else type(given)
    if not (issubclass(kind, Estimator) and hasattr(kind, "name")):
        raise WrongArgument(
            f"{'None' if given is None else kind.__name__} will not do as an estimator. Give a "
            f"subclass of simlab.Estimator that has a `name`, or one of: {', '.join(installed())}."
        )
    if inspect.isabstract(kind):
        raise WrongArgument(f"{kind.__name__} will not do as an estimator. Give it a method `fit`.")
    if given is kind:
        return validate(kind, options, kind.name)
    return validate(kind, given_keys(given) | options, kind.name) if options else given


def fit(
    data: CaptureData | None = None,
    estimator: str | Estimator | type[Estimator] | None = None,
    /,
    **options: Any,
) -> Fit:
    """Fit an estimator, given by name, class or object, to capture data.

    The keyword arguments are the estimator's options, as in `law="weibull"` or `recovery=0.5`.

    A search that goes wrong returns a fit whose `status` and `notes` say so. Wrong options raise
    `InputError`; data that the method cannot use raise `Declined`.
    """
    # The first two may be given by name, unless an estimator's own options have taken the names.
    data = options.pop("data", None) if data is None else data
    estimator = options.pop("estimator", None) if estimator is None else estimator
    if not isinstance(data, CaptureData):
        raise WrongArgument(
            f"fit needs CaptureData, not {type(data).__name__}. Use simlab.read(...), or the "
            "`data` of a simulation."
        )
    method = as_estimator(estimator, options)
    result = method.fit(data)
    if not isinstance(result, Fit):
        raise TypeError(f"{method.name}: fit must return a simlab.Fit, not {type(result).__name__}")
    return replace(result, method=method, data=data)
