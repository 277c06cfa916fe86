"""`osc-verify train`. Nothing heavy is imported until it runs."""

from pathlib import Path

import click

from osc_verify.support.errors import InputError


@click.command()
@click.argument("name", type=click.Choice(["gas", "cifar10"]))
@click.option(
    "--data", type=click.Path(path_type=Path), help="A folder or archive. Without it, the data is downloaded."
)
@click.option("--out", type=click.Path(path_type=Path), default="osc-tables", show_default=True, help="Where to write.")
@click.option("--seed", type=click.IntRange(0, 2**31), default=0, show_default=True)
@click.option("--epochs", type=click.IntRange(1), help="By default 40 for gas and 30 for cifar10.")
@click.option("--rows", type=click.IntRange(20), help="Use only the first rows of each split, for a trial.")
@click.option("--note", help="A remark on the data, kept in the table's provenance.")
def train(
    name: str, data: Path | None, out: Path, seed: int, epochs: int | None, rows: int | None, note: str | None
) -> None:
    """Train the 600 experts of an experiment, resuming if stopped."""
    try:
        from . import cifar10, datasets, gas
    except ModuleNotFoundError as error:
        raise InputError(f"training needs {error.name}; install osc-verify with its extra: osc-verify[train]") from None
    pipeline, read = (gas, datasets.read_gas) if name == "gas" else (cifar10, datasets.read_cifar10)
    table = pipeline.train_table(read(data).first(rows), epochs or pipeline.EPOCHS, seed, out / "checkpoints")
    if note:
        table.provenance["note"] = note
    table.save(out / f"{name}.npz")
    click.echo(f"Wrote {out / name}.npz: {table.outcomes.shape[1]} experts on {len(table.outcomes):,} test rows.")
    for key, value in table.provenance.items():
        if "test_accuracy" in key and isinstance(value, float):
            click.echo(f"{key.replace('_', ' ')}: {value:.2%}")
