"""`list`."""

import inspect
from collections.abc import Callable
from typing import Any

import click

from osc_verify.cli.shared import json_option, print_json, print_table


@click.command("list")
@json_option
def list_everything(as_json: bool) -> None:
    """List the claims, learners and adversaries."""
    from osc_verify.claims.catalogue import all_claims
    from osc_verify.engine.specs import learner_factories
    from osc_verify.support.plugins import named_in

    listings = {
        "claims": [{"id": each.id, "expected": each.expected, "title": each.title} for each in all_claims().values()],
        "learners": [_entry(*pair) for pair in learner_factories().items()],
        "adversaries": [_entry(*pair) for pair in named_in("adversaries").items()],
    }
    if as_json:
        print_json(listings)
        return
    for kind, entries in listings.items():
        print_table([kind, *list(entries[0])[1:]], [list(entry.values()) for entry in entries])
        click.echo()


def _entry(name: str, factory: Callable[..., Any]) -> dict[str, str]:
    parameters = [each for each in inspect.signature(factory).parameters.values() if each.name != "horizon"]
    shown = [each.name if each.default is each.empty else f"[{each.name}={each.default}]" for each in parameters]
    summary = (inspect.getdoc(factory) or "").partition("\n")[0]
    return {"name": name, "parameters": " ".join(shown).replace("=None", ""), "summary": summary}
