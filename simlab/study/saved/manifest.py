"""study.json: what a study is of, and so whether another run may add to its folder."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from simlab.scenario.model import Scenario
from simlab.study.design import Design
from simlab.study.saved.code import parts_of, texts_of
from simlab.support.errors import InputError, some
from simlab.support.safe_files import atomic
from simlab.support.settings import show, validate

FORMAT = 1
"""The version of study folders."""

_PROSE = {"title", "description", "source", "threat"}


@dataclass(frozen=True)
class Manifest:
    """What a study is of.

    Attributes:
        code: A fingerprint of the text of each estimator that is the user's own, by name.
        software: The versions of each set-up that has added results.
        parts: For each version of Python that has added results, and each of the user's
            estimators, the fingerprints of all that it uses. The oldest folders have none.
    """

    scenario: Scenario
    seed: int
    code: Mapping[str, str | None]
    software: Sequence[Mapping[str, str]]
    parts: Mapping[str, Mapping[str, Mapping[str, str]]] = field(default_factory=dict)

    @classmethod
    def of(cls, design: Design, seed: int) -> "Manifest":
        software = {name: version(name) for name in ("simlab", "numpy", "scipy", "numba", "pandas")}
        software |= {"python": platform.python_version()}
        parts = {software["python"]: own} if (own := parts_of(design)) else {}
        return cls(design.scenario, int(seed), texts_of(design), [software], parts)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / "study.json"
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            if stored["format"] != FORMAT:
                raise InputError(
                    f"{path}: format = {show(stored['format'])}: this simlab reads format "
                    f"{FORMAT}. Upgrade simlab if the study comes from a newer one."
                )
            scenario = validate(Scenario, stored["scenario"], str(path))
            software = [dict(versions) for versions in stored["software"]]
            parts = {
                python: {name: dict(used) for name, used in own.items()}
                for python, own in stored.get("parts", {}).items()
            }
            return cls(scenario, int(stored["seed"]), dict(stored["code"]), software, parts)
        except InputError:
            raise
        except OSError as error:
            raise InputError(
                f"{path} cannot be read: {error.strerror}. Give the folder of a saved study."
            ) from None
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path} is damaged. Restore it, or use a new folder.") from None

    def write(self, folder: Path) -> None:
        stored = {"format": FORMAT, **vars(self), "scenario": self.scenario.to_dict()}
        with atomic(folder / "study.json", overwrite=True) as draft:
            draft.write_text(json.dumps(stored, indent=2) + "\n", encoding="utf-8")

    def difference(self, other: "Manifest") -> str | None:
        """The first thing that makes `other` another study."""
        if self.seed != other.seed:
            return f"seed is {self.seed} there, and {other.seed} here"
        return difference(self.scenario, other.scenario) or next(self._changed_code(other), None)

    def doubts(self, other: "Manifest") -> Iterator[str]:
        """What a user should know before `other` adds its results, worded to follow a folder."""
        if any(versions not in self.software for versions in other.software):
            yield (
                "was begun with other versions of the software, so its replicates may not replay "
                "to the last digit. study.json lists both."
            )
        for python in other.parts.keys() - self.parts.keys():
            yield (
                f"has no record, under Python {python}, of the defaults and helpers of "
                f"{some(other.parts[python])}. If you have changed them, use a new folder."
            )

    def continued_by(self, other: "Manifest") -> "Manifest":
        new = [versions for versions in other.software if versions not in self.software]
        parts = {**other.parts, **self.parts}
        return replace(self, scenario=other.scenario, software=[*self.software, *new], parts=parts)

    def _changed_code(self, other: "Manifest") -> Iterator[str]:
        for python in self.parts.keys() & other.parts.keys():
            for name, there in self.parts[python].items():
                here = other.parts[python].get(name, {})
                if changed := [p for p in {**there, **here} if there.get(p) != here.get(p)]:
                    yield f'the code of the estimator "{name}" has changed, in {some(changed)}'
        for name, text in self.code.items():
            if text and other.code.get(name) not in (text, None):
                yield f'the code of the estimator "{name}" has changed'


def difference(stored: Scenario, given: Scenario) -> str | None:
    """The first key in which two scenarios differ, once defaults are filled in."""

    def leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            for name, item in value.items():
                yield from leaves(item, f"{key}.{name}")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for number, item in enumerate(value, start=1):
                yield from leaves(item, f"{key}[{number}]")
        elif value is not None:
            yield key[1:], value

    def keys(scenario: Scenario) -> dict[str, Any]:
        table = scenario.model_dump(mode="json", by_alias=True, exclude=_PROSE)
        orders = {f"the order of {key}": list(table[key]) for key in ("causes", "sweep")}
        return dict(leaves(table, "")) | orders

    there, here = keys(stored), keys(given)
    for key in there | here:
        if there.get(key) != here.get(key):
            was, now = (show(side[key]) if key in side else "not set" for side in (there, here))
            return f"{key} is {was} there, and {now} here"
    return None
