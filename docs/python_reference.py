"""Writes python.md from the docstrings of the public names: `python docs/python_reference.py`."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import simlab
import simlab.testing

PAGE = Path(__file__).with_name("python.md")

INTRODUCTION = """\
# Python reference

<!-- Made from the docstrings by `python docs/python_reference.py`. Do not edit by hand. -->

These are the public names of `simlab` and `simlab.testing`. `help(simlab.Fit)` and the like add the
types of the arguments, and say more of some methods. Results cannot be changed, and their tables
are pandas DataFrames.

A function that wants a scenario also takes its name or file. One that wants data also takes a file,
a DataFrame or a simulation, and one that wants a study also takes its folder.

```python
import simlab

simulation = simlab.simulate("hunting", seed=1)
fit = simlab.fit(simulation, "cause-specific-hmm", recovery=0.5)
print(fit.rate, fit.curves("survival").head(), sep="\\n")
```"""

TOPICS = {
    "Capture data": ["read", "write", "CaptureData", "gof"],
    "Analysing a population": ["analyse", "Analysis", "scenario_from_fit"],
    "Fitting and ranking models": ["fit", "Fit", "Estimate", "fit_models", "rank", "Ranking"],
    "Simulating": ["load_scenario", "Scenario", "simulate", "Simulation", "Schedule"],
    "Studies of bias": ["bias", "plan", "run_study", "load_study", "Study", "atlas", "Atlas"],
    "Charts": ["mortality_chart", "save_chart"],
    "Errors": ["InputError", "Unsettled", "Declined"],
    "Writing and testing an estimator": ["Estimator"],
}

# Functions whose arguments another page explains.
ELSEWHERE = {"simlab.read": "The arguments are the [reading options](files.md#options)."}

# Members that only simlab itself calls.
INTERNAL = {
    "Analysis": "headline",
    "Fit": "groups headline objections restart",
    "Scenario": "all_covariates complications draws_years fitted_keys fixed_length frail_causes "
    "multipliers parts processes recovered_causes sliders",
    "Schedule": "derived mixture series values",
}


def public_names() -> dict[str, dict[str, Any]]:
    """Each topic's objects, by their full names."""
    unplaced = set(simlab.__all__).difference(*TOPICS.values())
    if unplaced:
        raise LookupError(f"Give these a place in TOPICS: {', '.join(sorted(unplaced))}.")
    topics = {
        topic: {f"simlab.{name}": getattr(simlab, name) for name in names}
        for topic, names in TOPICS.items()
    }
    for name in simlab.testing.__all__:
        topics[list(TOPICS)[-1]][f"simlab.testing.{name}"] = getattr(simlab.testing, name)
    return topics


def own_classes(cls: type) -> list[type]:
    """The class and those of its bases that are simlab's, the most basic first."""
    return [base for base in reversed(cls.__mro__) if base.__module__.startswith("simlab.")]


def members(cls: type) -> dict[str, Any]:
    """The methods and properties that are meant for users."""
    kinds = property | cached_property | classmethod
    return {
        name: member
        for base in own_classes(cls)
        for name, member in vars(base).items()
        if inspect.isfunction(member) or isinstance(member, kinds)
        if not name.startswith(("_", "model_post_init"))
        if name not in INTERNAL.get(cls.__name__, "").split()
    }


def docstring(name: str, thing: Any) -> str:
    """Its own docstring: neither an inherited one, nor the one that a dataclass makes up."""
    text = inspect.cleandoc(thing.__doc__ or "")
    if not text or text.startswith(name.rpartition(".")[2] + "("):
        raise LookupError(f"{name} is public, and needs a docstring.")
    return text


def call(name: str, thing: Any) -> str:
    """The name with its arguments and their defaults, but not their types."""
    function = getattr(thing, "__func__", thing)
    if not inspect.isfunction(function):
        return name
    arguments = [
        argument.replace(annotation=argument.empty)
        for argument in inspect.signature(function).parameters.values()
        if argument.name not in ("self", "cls")
    ]
    return f"{name}{inspect.Signature(arguments)}"


def parsed(text: str) -> tuple[list[str], list[str]]:
    """A docstring's paragraphs, and the entries under Args, Attributes or Raises as list items."""
    prose, *sections = re.split(r"^(Args|Attributes|Raises):\n", text, flags=re.MULTILINE)
    items = []
    for title, section in zip(sections[::2], sections[1::2], strict=True):
        for entry in re.split(r"\n(?=\S)", textwrap.dedent(section).strip()):
            names, _, meaning = entry.partition(": ")
            quoted = ", ".join(f"`{name}`" for name in names.split(", "))
            items.append(f"{'Raises ' if title == 'Raises' else ''}{quoted}: {meaning}")
    return [paragraph for paragraph in prose.split("\n\n") if paragraph.strip()], items


def wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        " ".join(text.split()),
        width=100,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
    )


def entry(name: str, thing: Any) -> Iterator[str]:
    """The blocks of Markdown that describe one public name."""
    yield f"### `{name}`"
    paragraphs, items = parsed(docstring(name, thing))
    if isinstance(thing, type):
        for base in own_classes(thing)[:-1]:
            items += parsed(inspect.cleandoc(base.__doc__ or ""))[1]
        if dataclasses.is_dataclass(thing) and not items:
            fields = [field.name for field in dataclasses.fields(thing)]
            if named := ", ".join(f"`{field}`" for field in fields if not field.startswith("_")):
                paragraphs.append(f"Its attributes are {named}.")
    else:
        yield f"```text\n{wrapped(call(name, thing))}\n```"
    if name in ELSEWHERE:
        paragraphs, items = [*paragraphs, ELSEWHERE[name]], []
    yield from map(wrapped, paragraphs)
    lines = [wrapped(item, "- ") for item in items]
    for member_name, member in members(thing).items() if isinstance(thing, type) else ():
        paragraphs, items = parsed(docstring(f"{name}.{member_name}", member))
        lines.append(wrapped(f"`{call(member_name, member)}`: {paragraphs[0]}", "- "))
        lines += [wrapped(item, "  - ") for item in items]
    if lines:
        yield "\n".join(lines)


def page() -> str:
    blocks = [INTRODUCTION]
    for topic, things in public_names().items():
        blocks.append(f"## {topic}")
        for name, thing in things.items():
            blocks += entry(name, thing)
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
