"""`compare`."""

import re
from typing import Any

import click

from osc_verify.cli.shared import jobs_option, json_option, print_json, print_table, print_words, say, seed_option
from osc_verify.support.encoding import printable
from osc_verify.support.errors import InputError


@click.command()
@click.argument("specs", metavar="SPEC...", nargs=-1)
@click.option("--learner", "more_specs", metavar="SPEC", multiple=True, hidden=True)  # as the other commands take one
@click.option("--experts", metavar="N,...", required=True, multiple=True, help="Numbers of experts, as in 2,16,128.")
@click.option("--horizons", "--horizon", metavar="T,...", required=True, multiple=True, help="As in 1000,10000.")
@click.option("--name", "names", multiple=True, help="What to call each learner, in their order.")
@click.option("--score", "scores", multiple=True, help="By default, the larger of mistakes and excess-abstentions.")
@click.option("--adversary", "adversaries", metavar="SPEC", multiple=True, help="One to play besides the usual ones.")
@click.option("--effort", type=float, default=1.0, help="Scales the work. At 0 there is no search.")
@click.option(
    "--out",
    metavar="PATH",
    multiple=True,
    default=["osc-comparison"],
    help="A file that ends in pdf, svg, png, tex, csv or json, or a folder for one of each.",
)
@seed_option
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Spread the runs over this Dask scheduler's workers.")
@json_option
def compare(
    specs: tuple[str, ...],
    more_specs: tuple[str, ...],
    experts: tuple[str, ...],
    horizons: tuple[str, ...],
    names: tuple[str, ...],
    scores: tuple[str, ...],
    out: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Tune learners against their worst cases, and write a figure and a LaTeX table.

    A SPEC's ranges are tuned, as in FILE.py:CLASS:p=0.01..1,eta=0.1. A built-in learner's bare name, such as vue, is
    tuned over its usual ranges.
    """
    from osc_verify.comparing import measuring
    from osc_verify.comparing.comparison import files_for

    specs += more_specs
    if names and not len(names) == len(set(names)) == len(specs):
        raise InputError(f"give a different --name for each of the {len(specs)} learners, or none")
    for path in out:
        files_for(path)
    learners = dict(zip(names, specs, strict=True)) if names else specs
    sizes = _numbers("--experts", experts), _numbers("--horizons", horizons)
    found = measuring.compare(learners, *sizes, scores=scores or measuring.SCORES, **options)
    if as_json:
        print_json(found.as_json())
    for table in () if as_json else found.as_tables():
        print_words(table.caption)
        print_table(table.header, table.rows, range(1, len(table.header) - 1))
    for path in out:
        say(printable(f"Wrote {', '.join(map(str, found.save(path)))}"))


def _numbers(option: str, texts: tuple[str, ...]) -> list[Any]:
    pieces = ",".join(texts).split(",")
    try:
        if not any(re.match(r"\s*0\d", piece) for piece in pieces):  # which 10,000 would give
            return [int(piece) if piece.strip().isdecimal() else float(piece) for piece in pieces]
    except ValueError:
        pass
    raise InputError(f"{option} takes whole numbers with commas between them, as in 16,1000, not {','.join(texts)!r}")
