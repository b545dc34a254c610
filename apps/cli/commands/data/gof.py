from typing import TYPE_CHECKING, Annotated

import typer

from apps.cli.bench import Plot
from apps.cli.options import AsJson, Force
from apps.cli.output import note, print_json, print_table, say
from apps.cli.reading import reads_data

if TYPE_CHECKING:
    import pandas as pd

    from simlab.data.capture import CaptureData


@reads_data
def gof(
    data: "CaptureData",
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COVARIATE", help="Test each group apart, and sum. Repeatable."),
    ] = None,
    ignore_ages: Annotated[
        bool, typer.Option("--ignore-ages", help="Pool all ages, as U-CARE and R2ucare do.")
    ] = False,
    details: Annotated[bool, typer.Option("--details", help="Show every occasion.")] = False,
    plot: Plot = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Test goodness of fit: transience, trap dependence, memory and overdispersion."""
    from simlab.data import goodness

    result = goodness.gof(data, by=by or (), ignore_ages=ignore_ages)
    for sentence in result.notes:
        note(sentence)
    if plot:
        from simlab.charts.goodness import goodness_chart
        from simlab.charts.saving import save_chart

        save_chart(goodness_chart(result.table()), plot, overwrite=force)
        note(f"Wrote {plot}")
    groups = result.groups
    if not by and "group" in data.covariates:  # a MARK file's groups are shown beside the pool
        groups = goodness.gof(data, by="group", ignore_ages=ignore_ages).groups
    if as_json:
        extra = {"groups": {name: group.to_dict() for name, group in groups.items()}}
        print_json(
            result.to_dict() | extra | ({"components": result.components} if details else {})
        )
        return
    for name, group in groups.items():
        _print(group.table(), f"Group {name}")
    if details:
        _print(result.components, "By occasion")
    _print(result.table(), "Summed over groups" if by else "All animals pooled")
    for sentence in result.advice:
        say(sentence)


def _print(table: "pd.DataFrame", title: str) -> None:
    print_table(table.rename(columns={"z_p": "p of z", "c_hat": "c-hat"}), title)
    say()
