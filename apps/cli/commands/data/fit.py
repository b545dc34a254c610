"""`simlab fit`: one model, or several ranked."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apps.cli.options import AsJson, Force, Seed, Settings
from apps.cli.reading import reads_data

if TYPE_CHECKING:
    from simlab import CaptureData

_MORE = "More results (of the best model)"


@reads_data
def fit(
    data: "CaptureData",
    estimator: Annotated[
        str | None, typer.Option("--estimator", "-e", help="See `simlab estimators`.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(help="A TOML file of options, or of several models to rank.")
    ] = None,
    settings: Settings = None,
    c_hat: Annotated[
        float | None,
        typer.Option(help="Overdispersion: widens every interval, and ranks by QAICc."),
    ] = None,
    plugin: Annotated[
        list[Path] | None, typer.Option(help="A Python file with your own estimator.")
    ] = None,
    as_json: AsJson = False,
    profile: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PARAMETER", help="Its profile-likelihood interval.", rich_help_panel=_MORE
        ),
    ] = None,
    bootstrap: Annotated[
        int, typer.Option(metavar="N", help="Intervals from N resamples.", rich_help_panel=_MORE)
    ] = 0,
    check: Annotated[
        int,
        typer.Option(
            metavar="N", help="Test the fit on N data sets drawn from it.", rich_help_panel=_MORE
        ),
    ] = 0,
    table: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="derived, points, histories, coefficients, values; a curve: hazard, mortality, "
            "incidence, survival, selection (averaged over models); or one of the estimator's own.",
            rich_help_panel=_MORE,
        ),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Covariates for curves.", rich_help_panel=_MORE),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(help="Write the hazard's chart: .png, .svg or .html.", rich_help_panel=_MORE),
    ] = None,
    plot_states: Annotated[
        Path | None,
        typer.Option(
            help="Write the states' diagram and their shares by age (multistate-hmm).",
            rich_help_panel=_MORE,
        ),
    ] = None,
    save_scenario: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.toml",
            help="Write a scenario with this fit as its truth, and the design of these data.",
            rich_help_panel=_MORE,
        ),
    ] = None,
    seed: Seed = 1,
    force: Force = False,
) -> None:
    """Fit an estimator to a capture file, or rank several models."""
    from apps.cli.fit_report import Extras, report
    from simlab.fitting.bootstrap import check_replicates
    from simlab.fitting.model_files import load_models
    from simlab.fitting.plugins import load_plugins
    from simlab.support.safe_files import check_free
    from simlab.support.settings import parse_assignments

    for replicates in filter(None, (bootstrap, check)):
        check_replicates(replicates, seed)
    for chart in filter(None, (plot, plot_states)):
        from simlab.charts.saving import check_chart_path

        check_chart_path(chart, overwrite=force)
    if save_scenario:
        check_free(save_scenario, overwrite=force)
    given = {"use": estimator, "c_hat": c_hat}
    changes = parse_assignments(settings) | {k: v for k, v in given.items() if v is not None}
    models = load_models(model or {}, changes, plugins=load_plugins(plugin)).seeded(seed)
    extras = Extras(
        profile or [],
        bootstrap,
        check,
        table or [],
        parse_assignments(at),
        plot,
        plot_states,
        seed,
        save_scenario,
    )
    report(models, data, extras, as_json=as_json)
