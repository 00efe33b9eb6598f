"""The arguments of the `knotwise` command."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from knotwise.errors import KnotwiseError
from knotwise.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


class GreeksChoice(StrEnum):
    """The values of the flag --greeks."""

    BASIC = "basic"
    ALL = "all"


class Exercise(StrEnum):
    """The values of the flag --exercise."""

    AMERICAN = "american"
    EUROPEAN = "european"


Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="A .csv, .xlsx or .nc file; by default, standard output.")
]
Tol = Annotated[float, typer.Option(help="The error allowed, as a fraction of the strike.")]
Cores = Annotated[int | None, typer.Option(min=1, help="Processes to use; by default, one for each core.")]
Encoding = Annotated[str | None, typer.Option(help="The code page of a file that is not in Unicode.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"knotwise {__version__}")
        raise typer.Exit


@app.callback()
def knotwise(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Option prices and Greeks by B-spline methods, and the papers behind them."""


@app.command()
def price(
    contracts: Annotated[Path, typer.Argument(help="A CSV file or a workbook with one contract in each row.")],
    *,
    output: Output = None,
    tol: Tol = 1e-5,
    greeks: Annotated[
        GreeksChoice, typer.Option(case_sensitive=False, help="'all' adds vega and rho.")
    ] = GreeksChoice.BASIC,
    cores: Cores = None,
    encoding: Encoding = None,
    today: Annotated[str | None, typer.Option(metavar="DATE", help="With it, times may be dates.")] = None,
    like_input: Annotated[
        bool, typer.Option("--like-input", help="Write CSV with the input's separator, decimal mark and encoding.")
    ] = False,
) -> None:
    """Price a file of contracts. The exit code is 1 if a row failed, and 2 if the file did."""
    from knotwise.cli.price import price_file

    code = price_file(
        contracts, output, tol, greeks, cores=cores, encoding=encoding, today=today, like_input=like_input
    )
    raise typer.Exit(code)


@app.command()
def chain(
    quotes: Annotated[Path, typer.Argument(help="An option chain with bids and asks, as CSV or as a workbook.")],
    *,
    spot: Annotated[float, typer.Option(help="The price of the share.")],
    rate: Annotated[float, typer.Option(help="The interest rate, continuously compounded: 0.05 for 5%.")],
    today: Annotated[
        str, typer.Option(metavar="DATE", help="The day of the quotes, or with their time: '2026-03-02 14:30'.")
    ],
    output: Output = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the smile into this .png, .pdf or .svg file.")] = None,
    dividend: Annotated[float, typer.Option(help="The dividend yield.")] = 0.0,
    cash_dividend: Annotated[
        list[str] | None, typer.Option(metavar="DATE=AMOUNT", help="An ex-dividend day and its amount. Repeat it.")
    ] = None,
    implied_forwards: Annotated[
        bool,
        typer.Option("--implied-forwards", help="Find each expiry's yield from its calls and puts near the money."),
    ] = False,
    root: Annotated[str | None, typer.Option(help="The root to price; by default, that with the most quotes.")] = None,
    exercise: Annotated[
        Exercise | None, typer.Option(case_sensitive=False, help="By default European for an index, and else American.")
    ] = None,
    expiry: Annotated[str | None, typer.Option(metavar="DATE", help="The expiry, for a file that has none.")] = None,
    settlement: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the options expire; by default 16:00, or 9:30 by the root.")
    ] = None,
    tol: Tol = 1e-5,
    cores: Cores = None,
    encoding: Encoding = None,
) -> None:
    """Find the implied volatility and the Greeks of each option in a chain.

    The exit code is 1 if some quotes have no volatility, and 2 if the file or a flag is refused.
    """
    from knotwise.cli.chain import checked_market, price_chain

    style = exercise.value if exercise else None
    market = checked_market(today, spot, rate, dividend, cash_dividend or (), exercise=style, settlement=settlement)
    code = price_chain(
        quotes,
        market,
        root=root,
        expiry=expiry,
        implied_forwards=implied_forwards,
        output=output,
        plot=plot,
        tol=tol,
        cores=cores,
        encoding=encoding,
    )
    raise typer.Exit(code)


@app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True, "allow_interspersed_args": False}
)
def reproduce(
    context: typer.Context,
    directory: Annotated[Path, typer.Argument(help="Where the config, the results and the figures go.")],
) -> None:
    """Run the workflow in DIRECTORY, on an editable copy of the config. Further arguments go to Snakemake."""
    from knotwise.cli.reproduce import reproduce

    if directory.name.startswith("-"):
        raise typer.BadParameter("the directory comes first, before Snakemake's arguments")
    reproduce(directory, context.args)


def main() -> None:
    """Run the command. An error of knotwise becomes a message on standard error and the exit code 2."""
    try:
        app()
    except KnotwiseError as error:
        print(f"knotwise: {error}", file=sys.stderr)
        sys.exit(2)
