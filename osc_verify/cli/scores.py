"""The options that name a user's scores, for every command that reads them."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from osc_verify.cli.shared import say

Command = Callable[..., Any]


def score_options_with(thresholds: str) -> Callable[[Command], Command]:
    """The options, with this default for --thresholds."""
    options = [
        click.argument("scores", nargs=-1, required=True, type=click.Path(path_type=Path)),
        click.option(
            "--labels", type=click.Path(path_type=Path), help="True labels, unless the scores' file has them."
        ),
        click.option(
            "--thresholds",
            default=thresholds,
            help="low:high:count, or quantiles:count of each model's confidence. Each makes an expert of each model.",
        ),
        click.option("--kind", type=click.Choice(["auto", "logits", "probabilities", "decisions"]), default="auto"),
        click.option("--label-base", type=int, help="Whether labels count from 0 or 1, if the file leaves it open."),
        click.option("--order", type=click.Choice(["shuffled", "with-replacement", "stored"]), default="shuffled"),
    ]

    def add_to(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add_to


score_options = score_options_with("0.2:0.95:20")


@contextlib.contextmanager
def loaded(options: dict[str, Any]) -> Iterator[Any]:
    """The data set, whose options are taken out of `options`. Notes come last, so that an error is the only line."""
    from osc_verify.inputs.replay_data import load_scores

    notes: list[str] = []
    names = ("scores", "labels", "thresholds", "kind", "label_base", "order")
    yield load_scores(**{name: options.pop(name) for name in names}, on_note=notes.append)
    for note in notes:
        say(note)
