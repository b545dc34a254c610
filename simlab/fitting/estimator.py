"""The contract that every estimator keeps, and how estimators are found by name."""

import sys
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, ClassVar

from simlab.data.capture import CaptureData
from simlab.fitting.results import Fit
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


def fit(data: CaptureData, estimator: str | Estimator | type[Estimator], /, **options: Any) -> Fit:
    """Fit an estimator, given by name, class or object, to capture data.

    A search that goes wrong returns a fit whose `status` and `notes` say so. Wrong options raise
    `InputError`; data that the method cannot use raise `Declined`.
    """
    if not isinstance(data, CaptureData):
        raise InputError(
            f"fit needs CaptureData, not {type(data).__name__}. Use simlab.read(...), or the "
            "`data` of a simulation."
        )
    if isinstance(estimator, str):
        method = build_estimator(estimator, options)
    elif isinstance(estimator, type):
        method = validate(estimator, options, estimator.name)
    elif options:
        method = validate(type(estimator), given_keys(estimator) | options, estimator.name)
    else:
        method = estimator
    result = method.fit(data)
    if not isinstance(result, Fit):
        raise TypeError(f"{method.name}: fit must return a simlab.Fit, not {type(result).__name__}")
    return replace(result, method=method, data=data)
