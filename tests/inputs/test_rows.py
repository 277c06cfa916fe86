"""Rows that cannot be used, and rows that are matched between files."""

import datetime
import json

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from advice import offered
from scipy.special import softmax

import osc_verify as ov


def made_up(rows):
    rng = np.random.default_rng(3)
    labels = rng.integers(3, size=rows)
    shares = softmax(4 * np.eye(3)[labels] + 2 * rng.normal(size=(rows, 3)), axis=1)
    return labels, shares, shares.argmax(axis=1) == labels, rng.permutation(rows)


Y, P, RIGHT, SHUFFLED = made_up(100)
SCORES = {f"p{place}": P[:, place] for place in range(3)}
LINES = ["label,p0,p1,p2", *(",".join(map(str, [y, *p])) for y, p in zip(Y, P, strict=True))]
ANSWERS = ["label,pred,conf", *(f"{y},{p.argmax()},{p.max()}" for y, p in zip(Y, P, strict=True))]
BINARY = ["label,prob", *(f"{int(y == 0)},{p[0]}" for y, p in zip(Y, P, strict=True))]
RECORDS = [json.dumps({"label": int(y), "probs": p.tolist()}) for y, p in zip(Y, P, strict=True)]


@pytest.mark.parametrize(
    ("lines", "bad", "place"),
    [
        *((LINES, bad, 7) for bad in (",0.2,0.3,0.5", "1,,,", "1,oops,0.5,0.5", "1,0.5", "?,0.2,0.3,0.5", "1,1,1,1")),
        *((LINES, bad, 101) for bad in ("100 rows written", "mean,0.3,0.3,0.4", "accuracy,0.9,,", "0.98,0.3,0.3,0.4")),
        *((ANSWERS, bad, 101) for bad in ("1,1,", "1,1,#DIV/0!", "Total,,0.8", "NA,1,0.9")),
        *((BINARY, bad, 50) for bad in ("unknown,0.5", "-1,0.5", "1,None")),
        *((RECORDS, bad, 100) for bad in ('{"label": 1, "pro', '{"accuracy": 0.9}', '{"label": 1, "probs": null}')),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_row_is_named_and_one_option_leaves_it_out(lines, bad, place, tmp_path):
    (tmp_path / "clean").write_text("\n".join(lines))
    (tmp_path / "bad").write_text("\n".join([*lines[:place], bad, *lines[place:]]))
    clean, notes = ov.load_scores(tmp_path / "clean"), []
    with pytest.raises(ov.InputError, match=f"row {place + 1}:") as question:
        ov.load_scores(tmp_path / "bad")
    assert offered(question.value)[0] == ({"skip_bad_rows": True}, 100, f"{clean.accuracy[0]:.2%}")
    data = ov.load_scores(tmp_path / "bad", skip_bad_rows=True, on_note=notes.append)
    assert np.array_equal(data.models[0].confidence, clean.models[0].confidence)
    assert any(note.startswith("left out") and f"row {place + 1}:" in note for note in notes)


def test_a_skipped_row_takes_its_label_with_it(tmp_path, cli):
    lines = [line.partition(",")[2] for line in LINES]
    lines[3], lines[9] = "0.5", "0.5,,0.5"
    (tmp_path / "scores.csv").write_text("\n".join([*lines, "done"]))
    np.save(tmp_path / "labels.npy", Y)
    found = cli("replay scores.csv --labels labels.npy --runs 2 --json --skip-bad-rows").json["data"]
    assert found == {"rows": 98, "classes": 3, "accuracy": [np.delete(RIGHT, [2, 8]).mean()]}


def test_a_class_without_a_column_is_not_skipped_as_bad_rows():
    with pytest.raises(ov.InputError, match="the label 2 is unknown"):
        ov.load_scores({"label": Y, "logit0": np.log(P[:, 0]), "logit1": np.log(P[:, 1])}, skip_bad_rows=True)


def save(path, columns):
    if path.suffix == ".npz":
        np.savez(path, **columns)
    elif path.suffix in (".json", ".jsonl"):
        records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        texts = [json.dumps(each, default=int) for each in ([records] if path.suffix == ".json" else records)]
        path.write_text("\n".join(texts))
    else:
        getattr(pl.DataFrame(columns), f"write_{path.suffix[1:]}")(path)
    return path


@pytest.mark.parametrize("start", [10**18, 2**63 - 50, 2**64 - 100, -(2**62)])
@pytest.mark.parametrize("ending", ["csv", "jsonl", "json", "parquet"])
def test_long_ids_keep_their_digits(start, ending, tmp_path):
    ids = np.array([start + row for row in range(100)], np.uint64 if start > 0 else np.int64)
    labels = save(tmp_path / "labels.csv", {"id": ids[SHUFFLED], "label": Y[SHUFFLED]})
    assert ov.load_scores(save(tmp_path / f"s.{ending}", {"id": ids} | SCORES), labels).accuracy == [RIGHT.mean()]


@pytest.mark.parametrize("huge", [2**63, 2**64, -(2**63) - 1, 10**40, 10**400], ids=range(5))
def test_a_huge_integer_in_an_unused_column(huge, tmp_path):
    unused = {"hash": [1, huge] * 50, "seeds": [[huge, 1]] * 100, "run": [{"seed": huge}] * 100}
    for name in ("s.json", "s.jsonl"):
        assert ov.load_scores(save(tmp_path / name, {"label": Y} | SCORES | unused)).accuracy == [RIGHT.mean()]
    if abs(huge) < 2**127:
        wide = pl.Series([1, huge] * 50, dtype=pl.Int128)
        unused = {"hash": wide, "small": pl.Series(range(100), dtype=pl.Int128), "seeds": wide.reshape((100, 1))}
        assert ov.load_scores(save(tmp_path / "s.parquet", {"label": Y} | SCORES | unused)).accuracy == [RIGHT.mean()]


@pytest.mark.parametrize(("rows", "kept"), [(100, 100), (33_000, 33_000), (33_000, 31_000)])
def test_names_are_matched_between_containers_however_many(rows, kept, tmp_path):
    labels, shares, right, shuffled = made_up(rows)
    names = np.array([f"{row}.png" for row in range(rows)])
    scores = save(tmp_path / "s.npz", {"names": names[:kept], "probs": shares[:kept]})
    truth = save(tmp_path / "labels.csv", {"file": names[shuffled], "label": labels[shuffled]})
    assert ov.load_scores(scores, truth, skip_bad_rows=kept < rows).accuracy == [right[:kept].mean()]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_names_stored_as_bytes(encoding):
    names = np.array([f"café {row}" for row in range(100)])
    labels = {"id": names[SHUFFLED], "label": Y[SHUFFLED]}
    assert ov.load_scores({"id": np.char.encode(names, encoding)} | SCORES, labels).accuracy == [RIGHT.mean()]


def test_ids_that_cannot_be_used_are_never_passed_over():
    ids = np.arange(100)
    for spoilt in (ids // 2, 1e18 + ids * 3.0):
        with pytest.raises(ov.InputError, match="repeat or have lost digits"):
            ov.load_scores({"id": spoilt} | SCORES, {"id": spoilt[SHUFFLED], "label": Y[SHUFFLED]})
    with pytest.warns(UserWarning, match="matched by their place"):
        ov.load_scores({"id": ids} | SCORES, {"id": ids + 500, "label": Y})
    with pytest.raises(ov.InputError, match=r"`--skip-bad-rows` \(99 rows"):
        ov.load_scores({"id": ids} | SCORES, {"id": ids[1:], "label": Y[1:]})
    padded = [f"{each:04}" for each in SHUFFLED]
    assert ov.load_scores({"id": 1.0 * ids} | SCORES, {"id": np.array(padded), "label": Y[SHUFFLED]}).accuracy == [
        RIGHT.mean()
    ]


@pytest.mark.parametrize(("ours", "theirs"), [("idx", "idx"), ("id", "image_id")])
def test_a_counter_is_an_id_if_only_that_beats_chance(ours, theirs):
    for labels in (Y[SHUFFLED], Y):
        data = ov.load_scores({ours: np.arange(100)} | SCORES, {theirs: SHUFFLED, "label": labels}, on_note=len)
        assert data.accuracy == [RIGHT.mean()]


def test_a_workbook_with_mixed_columns(tmp_path):
    sure = 1 - P.min(axis=1) * 1e-9
    mixed = [1.5, "note", True, datetime.datetime(2020, 1, 2), None]
    with xlsxwriter.Workbook(tmp_path / "s.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["label", "pred", "conf", "notes", "when"])
        for row in range(100):
            cells = [Y[row], P[row].argmax(), str(sure[row]) if row == 70 else sure[row], mixed[row % 5]]
            sheet.write_row(row + 1, 0, [*cells, mixed[2 + row % 2]])
    data = ov.load_scores(tmp_path / "s.xlsx", on_note=len)
    assert data.accuracy == [RIGHT.mean()] and np.abs(data.models[0].confidence - sure).max() < 1e-12


@pytest.mark.parametrize("mark", ";|\t")
@pytest.mark.parametrize("has_header", [True, False])
def test_text_that_holds_another_delimiter(mark, has_header, tmp_path):
    lines = [f"{line},oak{mark} elm{mark} fir" for line in LINES[1:]]
    (tmp_path / "s.csv").write_text("\n".join([LINES[0] + ",words"] * has_header + lines))
    assert ov.load_scores(tmp_path / "s.csv", on_note=len).accuracy == [RIGHT.mean()]


@pytest.mark.parametrize("name", ["scores.csv", "scores.npy", "scores.parquet"])
def test_a_git_lfs_pointer(name, tmp_path, refused):
    (tmp_path / name).write_text(f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 1200\n")
    assert "is a Git LFS pointer" in refused(f"replay {name}")
