"""Files that list experts: a column for each, a row for each context, and in each cell a label or `abstain`."""

from pathlib import Path

from osc_verify.game.experts import Experts
from osc_verify.game.machine import Machine, Move, State
from osc_verify.inputs import names
from osc_verify.inputs.formats.containers import read_table
from osc_verify.inputs.roles.decisions import DecisionTable
from osc_verify.inputs.roles.labels import Labels
from osc_verify.inputs.roles.scales import values_of
from osc_verify.inputs.table import Column, RawTable
from osc_verify.inputs.text import ABSTAIN_WORDS, in_label_order, is_whole
from osc_verify.support.errors import InputError
from osc_verify.support.files import PathLike


def read_experts(path: PathLike) -> Experts:
    """Read a class of experts from a file.

    Parameters
    ----------
    path : str or path
        A CSV, workbook, Parquet or JSON file with a header of expert names and a row for each context. Each cell
        is a label or `abstain`.

    Returns
    -------
    Experts
        Its labels are renumbered from 0, in order. One more class is added, which no expert predicts.

    Examples
    --------
    >>> import osc_verify as ov
    >>> from pathlib import Path
    >>> _ = Path("experts.csv").write_text("wary,bold\\nabstain,cat\\ndog,dog\\n")
    >>> ov.read_experts("experts.csv")
    Experts([[-1, 0], [1, 1]], classes=3)
    """
    table, columns = _experts_table(path)
    decisions = DecisionTable(table, columns)
    classes = in_label_order(set(decisions.predicted()))
    return Experts(decisions.advice(classes), max(2, len(classes) + 1))


def read_law(path: PathLike) -> Machine:
    """An experts file in which each row also has a `label` and a `probability`."""
    table, columns = _experts_table(path)
    by_name = {column.key: column for column in columns}
    if not {"label", "probability"} < set(by_name):
        raise InputError(f"{path} needs the columns `label` and `probability` beside those of the experts")
    labels, shares = Labels(table, [by_name.pop("label")]), values_of(table, [by_name.pop("probability")])[:, 0]
    decisions = DecisionTable(table, list(by_name.values()))
    classes = in_label_order({*decisions.predicted(labels.names), *labels.names})
    if (is_bad := (shares < 0) | (shares > 1)).any():
        raise table.row_error(is_bad, f"the probability {shares[is_bad][0]:g} is not a number from 0 to 1")
    if abs(shares.sum() - 1) > 1e-9:
        raise InputError(f"{path}: the probabilities add up to {shares.sum():.10g}, not 1")
    moves = [Move(row, int(label), float(shares[row])) for row, label in enumerate(labels.places(classes))]
    return Machine(Experts(decisions.advice(classes), max(2, len(classes))), [State(moves)], str(path))


def _experts_table(path: PathLike) -> tuple[RawTable, list[Column]]:
    table = read_table("", Path(path), has_header=True)
    table.require_undamaged()
    if not table.has_header or any(column.is_matrix for column in table.columns):
        raise InputError(f"{path} is not an experts file, which is a CSV with a label or `abstain` in each cell")
    columns = list(table.columns)
    while len(columns) > 1 and names.is_position(columns[0].name):
        columns.pop(0)
    header = [column.key for column in columns]
    is_pandas_default = header == list(map(str, range(len(header)))) and len(columns) < len(table.columns)
    unseen = set(header) - {name for column in columns for name in column.categories[0]} - set(ABSTAIN_WORDS)
    has_abstention = bool(set(header) & set(ABSTAIN_WORDS))
    if (not unseen or (has_abstention and all(map(is_whole, unseen)))) and not is_pandas_default:
        raise InputError(f"{path}: its first row looks like decisions; it needs a header of expert names")
    if len(set(header)) < len(header):
        repeated = next(name for name in header if header.count(name) > 1)
        raise InputError(f"{path}: the header names {repeated!r} twice; is the header missing?")
    return table, columns
