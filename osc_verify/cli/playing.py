"""`play`, `replay` and `sweep`."""

from pathlib import Path
from typing import Any

import click

from osc_verify.cli.scores import loaded, score_options
from osc_verify.cli.shared import jobs_option, json_option, print_json, print_table, progress, say, seed_option
from osc_verify.support.errors import InputError

_LEARNER_HELP = "As in vue:p=0.05, or FILE.py:CLASS:key=value. See `osc-verify list`."
runs_option = click.option("--runs", type=int, default=1000)
checkpoint_option = click.option(
    "--checkpoint", "checkpoints", type=int, multiple=True, help="Also score at this round."
)


@click.command()
@click.option("--learner", metavar="SPEC", required=True, help=_LEARNER_HELP)
@click.option("--adversary", metavar="SPEC", required=True, help="As in threshold:n=8,cut=5, or FILE.py:CLASS.")
@click.option("--horizon", type=int, required=True, help="The number of rounds, T.")
@runs_option
@click.option(
    "--competitor",
    type=click.Choice(["error-free", "fewest-mistakes"]),
    help="By default fewest-mistakes for a data set, and else error-free.",
)
@checkpoint_option
@seed_option
@jobs_option
@json_option
def play(learner: str, adversary: str, horizon: int, **options: Any) -> None:
    """Play a learner against an adversary."""
    from osc_verify.engine.specs import make_game

    _play_and_print(make_game(learner, adversary, horizon), **options)


@click.command()
@score_options
@click.option("--learner", metavar="SPEC", help=f"{_LEARNER_HELP}  [default: vue-prod-relaxed-time-adapted:eps=0.01]")
@click.option("--horizon", type=int, help="By default 4000, or all the rows if they are fewer.")
@runs_option
@checkpoint_option
@seed_option
@jobs_option
@json_option
def replay(learner: str | None, horizon: int | None, **options: Any) -> None:
    """Play a learner on your models' scores or decisions."""
    from osc_verify.engine.playing import DEFAULT_REPLAY_LEARNER, replay_horizon
    from osc_verify.engine.specs import as_learner, make_game

    player = as_learner(learner or DEFAULT_REPLAY_LEARNER)
    with loaded(options) as data:
        _play_and_print(make_game(player, data, replay_horizon(data, horizon)), competitor=None, **options)


@click.command()
@score_options
@click.option("--max-mistakes", metavar="RATE", required=True, help="The most mistakes per round, as in 2% or 0.02.")
@click.option("--p", default="0.015:0.285:20", help="Exploration rates, as low:high:count.")
@click.option("--eps", default="0.001:0.046:10", help="Tolerances, as low:high:count.")
@click.option("--horizon", type=int, help="By default 500, or the smaller part of the rows.")
@click.option("--runs", type=int, default=200)
@click.option("--picking-share", type=float, default=0.5, help="The share of the rows to pick on.")
@click.option(
    "--out", type=click.Path(path_type=Path), default="osc-sweep", help="The folder for the plot and its data."
)
@seed_option
@jobs_option
@json_option
def sweep(max_mistakes: str, out: Path, as_json: bool, **options: Any) -> int:
    """Find the p and eps that abstain least within a mistake rate.

    It picks on one part of the rows and reports on the rest. The exit status is 1 if no setting meets the rate.
    """
    from osc_verify.report.plots import draw
    from osc_verify.serving import operating_points
    from osc_verify.support.files import write_atomically, write_json

    try:
        rate = float(max_mistakes.removesuffix("%")) / (100 if max_mistakes.endswith("%") else 1)
    except ValueError:
        rate = -1
    if not 0 <= rate < 1:
        raise InputError(
            f"--max-mistakes must be a share below 1 or a percentage, as in 0.02 or 2%, not {max_mistakes!r}"
        )
    with loaded(options) as data:
        found = operating_points.sweep(data, rate, **options)
    for ending, content in draw(found.figure(), ("svg", "pdf", "png", "csv")).items():
        write_atomically(out / f"operating-points.{ending}", content)
    write_json(out / "sweep.json", found.as_json())
    if as_json:
        print_json(found.as_json())
    if found.chosen is None or found.held_out is None:
        say(f"No setting keeps mistakes within {rate:.2%} on the picking rows. Try a larger p, horizon or threshold.")
        say(f"The least on the other rows is {min(point.mistake_rate for point in found.points):.2%}.")
    elif not as_json:
        click.echo(f"Use vue-prod-relaxed:p={found.chosen.p:g},eps={found.chosen.eps:g} (T = {found.horizon:,})")
        parts = (
            (f"picking ({found.picking_rows:,})", found.chosen),
            (f"held out ({found.held_out_rows:,})", found.held_out),
        )
        rows = [
            [name, *(f"{share:.2%}" for share in (at.abstention_rate, at.mistake_rate, at.mistake_rate_high))]
            for name, at in parts
        ]
        print_table(["rows", "abstentions", "mistakes", "95% limit"], rows, right=[1, 2, 3])
    if found.held_out and found.held_out.mistake_rate > rate:
        say(f"On the held-out rows it is over the target of {rate:.2%}; ask for a lower rate to leave a margin.")
    say(f"The plot is {out / 'operating-points.png'}")
    return int(found.chosen is None)


def _play_and_print(game: Any, runs: int, competitor: str | None, as_json: bool, **options: Any) -> None:
    from osc_verify.engine.batches import simulate
    from osc_verify.engine.game import describe
    from osc_verify.engine.playing import default_competitor
    from osc_verify.evidence.confidence import DEFAULT_ERROR_BUDGET

    competitor, finished = competitor or default_competitor(game), [0]
    with progress("runs") as update:

        def on_progress(more: int) -> None:
            finished[0] += more
            update(finished[0], runs)

        outcomes = simulate(game, runs, competitor=competitor, on_progress=on_progress, **options)
    share = DEFAULT_ERROR_BUDGET / len(outcomes.checkpoints)
    summaries = {rounds: outcomes.at(rounds).summary(share) for rounds in outcomes.checkpoints}
    if as_json:
        about = {
            "learner": describe(game.learner),
            "adversary": describe(game.adversary),
            "experts": game.experts.count,
        }
        sizes = {"horizon": game.horizon, "runs": runs, "seed": options["seed"], "competitor": competitor}
        final = summaries.pop(game.horizon)
        print_json({**about, **sizes, "error_budget": DEFAULT_ERROR_BUDGET, **final, "checkpoints": summaries})
        return
    click.echo(f"{game}: {runs:,} runs, {game.experts.count:,} experts, the {competitor} competitor")
    rows = [
        [name.replace("_", " "), f"{rounds:,}", *(f"{value:,.2f}" for value in figures.values())]
        for rounds, summary in summaries.items()
        for name, figures in summary.items()
    ]
    print_table(["score", "rounds", "mean", "std", "low", "high"], rows, right=range(1, 6))
    click.echo(f"Low and high are limits for the mean; any fails with chance at most {DEFAULT_ERROR_BUDGET:g}.")
