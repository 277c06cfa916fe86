import csv
import json
import math
import re
import shutil
import subprocess

import numpy as np
import pytest

import osc_verify as ov
from osc_verify.claims.model import Context
from osc_verify.comparing import tuning
from osc_verify.comparing.comparison import Comparison, Row
from osc_verify.comparing.entrants import entrants_of
from osc_verify.comparing.latex import escaped
from osc_verify.comparing.measuring import measure
from osc_verify.engine.parameters import Range
from osc_verify.game.quantities import as_linear


class Coin:
    """Abstains with chance p and else follows the last expert, so its worst is max(p, 1 - p) T."""

    def __init__(self, p, note="none"):
        self.p = p

    def start(self, experts, classes, horizon):
        pass

    def decide(self, advice, rng):
        return ov.ABSTAIN if rng.random() < self.p else advice[-1]

    def observe(self, advice, label):
        pass


def made_up(names=("a", "b"), sizes=((2, 100), (8, 100))):
    return Comparison(
        [
            Row(name, n, t, 10.0 * n + place, 10.0 * n - 1, 10.0 * n + 3, "M", 32, name, {"p": 0.25}, "p1")
            for place, name in enumerate(names)
            for n, t in sizes
        ]
    )


@pytest.mark.parametrize("learner", ["vue", "vue:p=0.000001..1", (ov.Vue, {"p": (0.01, 0.9)})])
def test_tuning_finds_vues_known_balance(learner):
    """On two experts VUE makes 1/p - 1 mistakes or abstains pT times, which balance near p = 1/sqrt(T)."""
    (row,) = ov.compare([learner], 2, 900, effort=0.1).rows
    assert row.parameters["p"] == pytest.approx(1 / 30, rel=0.3)
    assert row.value == pytest.approx(30, rel=0.3)


def test_a_lucky_few_runs_of_a_noisy_game_do_not_flatter_a_tuning(monkeypatch):
    """Its mean is about 470 and its deviation 170, so the usual four runs can be off by half."""
    monkeypatch.setattr(tuning, "attacks_on", lambda *_: ["attrition:n=512,patience=227,heir=0"])
    monkeypatch.setattr(tuning, "_nested_attacks", lambda *_: [])
    family, scores = entrants_of("banking-explorer")[0].family, [as_linear("mistakes")]
    for seed in range(3):
        tuner = tuning.Tuner(Context(seed=seed), family, 512, 10_000, scores, effort=1)
        value, _, _, runs = tuner._race({"budget": 63.0}, 1, "tuning")
        assert value == pytest.approx(470, rel=0.15) and runs >= 32


def test_a_best_value_at_the_end_of_a_range_is_found():
    assert ov.compare("vue:p=0.2..0.9", 2, 900, effort=0).rows[0].parameters == {"p": 0.2}


def test_a_users_class_is_tuned():
    (row,) = ov.compare([Coin], 2, 60, parameters={"p": (0.0, 1.0)}, effort=0).rows
    assert row.learner == "Coin" and row.parameters["p"] == pytest.approx(0.5, abs=0.1)
    assert row.low < 60 * max(row.parameters["p"], 1 - row.parameters["p"]) + 2 and row.high > 27


def test_the_nested_attack_on_vue_prod_is_known():
    assert ov.compare(ov.VueProd(0.0227, 0.0249), 512, 10_000, effort=0).rows[0].value > 2500


def test_the_search_raises_what_the_library_finds_for_a_learner_that_is_fitted_to_it(monkeypatch):
    monkeypatch.setattr(tuning, "attacks_on", lambda *_: ["p1"])
    monkeypatch.setattr(tuning, "_nested_attacks", lambda *_: [])
    without, searched = (ov.compare("vue:p=0.01", 4, 500, effort=effort).rows[0] for effort in (0, 0.2))
    assert without.value < 7 and searched.value > 150


def test_intervals_cover_the_exact_mean_of_the_game_picked():
    """Many of these adversaries tie, so the largest of their estimates would be too large."""
    rows = [
        ov.compare("vue:p=0.5", 2, 40, scores="excess-abstentions", adversaries=["p1"] * 6, effort=0, seed=seed).rows[0]
        for seed in range(20)
    ]
    rows = [row for row in rows if row.adversary.startswith("p1")]
    assert len(rows) > 10 and sum(not row.low < 20 < row.high for row in rows) <= 1


def test_the_reported_runs_are_from_a_stream_that_no_choice_used(monkeypatch):
    batches, play = [], tuning.Tuner._play

    def recorded(self, game, runs, purpose, **options):
        batches.append((purpose, play(self, game, runs, purpose, **options)))
        return batches[-1][1]

    monkeypatch.setattr(tuning.Tuner, "_play", recorded)
    row = measure(Context(), entrants_of("vue")[0], 4, 100, 0).row
    assert batches[-1][0] not in {purpose for purpose, _ in batches[:-1]}
    assert row.value in batches[-1][1].mean(axis=1) and row.runs == batches[-1][1].shape[1]


def test_rows_depend_on_no_other_learner_and_not_on_jobs():
    alone = ov.compare({"x": "vue"}, [2, 8], 200, effort=0.02, jobs=1).rows
    among = ov.compare({"y": "vue-prod", "x": ov.Vue}, np.array([8, 2]), [200], effort=0.02, jobs=2)
    assert among.rows[2:] == alone and among.games[3].experts.count <= 8
    assert ov.compare({"x": "vue"}, [2, 8], 200, effort=0.02, seed=1).rows != alone


def test_the_worst_attack_with_fewer_experts_is_played_again(monkeypatch):
    monkeypatch.setattr(tuning, "attacks_on", lambda learner, n, t: ["p2:gamma=1" if n == 2 else "p1"])
    monkeypatch.setattr(tuning, "_nested_attacks", lambda *_: [])
    assert {row.adversary for row in ov.compare("vue:p=0.01", [2, 4], 500, effort=0).rows} == {"p2:gamma=1"}


def test_your_adversary_is_played_where_it_fits():
    hidden = ov.law([[ov.ABSTAIN] * 3], {(0, 0): 1}, name="nobody predicts")
    found = ov.compare("vue:p=0.1", [2, 3], 50, adversaries=[hidden], scores=ov.Mix(-1, 1), effort=0)
    assert found.objective == "− M + A" and found.games[0].experts.count == 2
    assert (found.rows[1].adversary, found.rows[1].value) == ("nobody predicts", 50)


@pytest.mark.parametrize(
    "name",
    [
        "vue",
        "vue-prod",
        "vue-prod-relaxed:eps=0.1",
        "mixed-loss-prod",
        "adaptive-mixed-loss-prod",
        "weighted-explorer",
        "banking-explorer",
        "follow-versioned-leader",
        "explore-then-commit",
    ],
)
def test_a_built_in_learner_has_ranges_and_attacks_at_every_size(name):
    (entrant,) = entrants_of(name)
    for experts, horizon in ((2, 10), (40, 10), (2, 10**6)):
        for values in (*entrant.starts(experts, horizon, 1), *entrant.family.spread(2)):
            for spec in tuning.attacks_on(entrant.family.build(values, experts, horizon), experts, horizon):
                assert tuning.as_adversary(spec, horizon).experts.count <= experts


def test_default_names_tell_learners_apart():
    learners = ["vue", "vue:p=0.1..1", ov.Vue(0.2), "weighted-explorer:p=0.1", (Coin, {"p": (0, 1), "note": "x"})]
    names = ["vue", "vue:p=0.1..1", "vue:p=0.2", "weighted-explorer:p=0.1", "Coin:note=x"]
    assert [each.name for each in entrants_of(learners)] == names


@pytest.mark.parametrize("within", [Range(0, 1), Range(1e-6, 1e3), Range(-1, 1), Range(100, 110), Range(1, 5, True)])
def test_a_step_moves_its_way_and_stays_in_range(within):
    for value in (within.at(share) for share in (0, 0.01, 0.5, 0.99, 1)):
        down, up = (tuning._moved(within, value, factor) for factor in (1 / 1.15, 1.15))
        assert within.low <= down <= value <= up <= within.high
        assert (down < value or value == within.low) and (value < up or value == within.high)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"learners": []}, "at least one learner"),
        ({"learners": ["vue", ov.Vue]}, "both called 'vue'"),
        ({"learners": [3]}, "must be a SPEC"),
        ({"learners": [Coin]}, "needs a value or a range for p"),
        ({"learners": [("vue", 0.1)]}, "is a pair such as"),
        ({"learners": ["vue:p=0.5..0.1"]}, "reversed"),
        ({"learners": ["vue:p=0.1..x"]}, "pair of finite numbers"),
        ({"learners": ["vue:p=0..1"]}, "rejects p=0"),
        ({"learners": ["vue:q=0.1..1"]}, "unknown parameter"),
        ({"learners": [("vue:p=0.1", {"p": 0.2})]}, "given twice"),
        ({"learners": [(ov.Vue(0.1), {"p": (0.1, 1)})]}, "not an instance"),
        ({"learners": [("vue", {"p": lambda n, t: n / 4})], "experts": [2, 8]}, "N = 8"),
        ({"learners": {"a\nb": "vue"}}, "one line of text"),
        ({"parameters": {"eta": 0.1}}, "unknown parameter"),
        ({"experts": []}, "at least one"),
        ({"experts": [1]}, "from 2 to"),
        ({"horizons": 2.5}, "whole number"),
        ({"scores": "regret"}, "unknown quantity"),
        ({"scores": ov.Mix(-1)}, "never above 0"),
        ({"adversaries": ["spender:n=9"]}, "more than any N"),
        ({"effort": -1}, "effort"),
        ({"references": {"x": 3}}, "function of N and T"),
        ({"references": {"x": lambda n: n}}, "reference 'x'"),
        ({"references": {"x": lambda n, t: math.nan}}, "finite"),
        ({"references": {"x": {(2, 7): 1}}}, "no point"),
    ],
)
def test_bad_input_is_named_in_one_line_before_any_tuning(arguments, words, monkeypatch):
    monkeypatch.setattr(tuning.Tuner, "best_tuning", None)
    with pytest.raises(ov.InputError, match=words) as caught:
        ov.compare(**{"learners": ["vue"], "experts": [2], "horizons": [100]} | arguments)
    assert "\n" not in str(caught.value)


def test_references_join_the_figure_and_the_tables():
    found = made_up().with_references(
        {"curve": lambda n, t: n * t if n > 1 else None, "dots": {(2, 100): 5, (3, 100): 6}}
    )
    series = {each.label: each for each in found.as_figure().panels[0].series}
    assert (series["curve"].y, series["curve"].style) == ([200, 800], "dashed")
    assert (series["dots"].x, series["dots"].style) == ([2, 3], "points")
    assert series["b"].low == [19, 79]
    assert found.as_tables()[0].rows[1:] == [
        ["b", "21.0 ± 2.0", "81.0 ± 2.0", "p=0.25"],
        ["curve", "200", "800", ""],
        ["dots", "5.00", "", ""],
    ]
    assert r"a & $\mathbf{20.0} \pm 3.0$" in found.latex and r"b & $21.0 \pm 2.0$" in found.latex


def test_the_size_with_more_values_goes_along_the_axis():
    panels = made_up(sizes=[(n, t) for n in (2, 4) for t in (10, 20, 30)]).as_figure().panels
    assert [(each.title, each.series[0].x) for each in panels] == [("N = 2", [10, 20, 30]), ("N = 4", [10, 20, 30])]


def test_the_axis_is_labelled_at_the_sizes_that_were_compared():
    assert list(made_up(sizes=[(2, 10), (8, 10)]).figure.axes[0].get_xticks()) == [2, 8]


ODD_NAMES = ("_mine_2 & 50% #1", r"[$x^{2}$] \emph{a} ~", "<b>η|√</b> --", "=1+1", "*")


def test_names_stay_text_everywhere(tmp_path):
    found = made_up(ODD_NAMES)
    assert escaped(ODD_NAMES[0]) == r"\_mine\_2 \& 50\% \#1"
    assert escaped("[a] *").startswith("{}[") and r"\emph" not in found.latex and found.latex.isascii()
    assert "<b>" not in found._repr_html_() and "&lt;b&gt;η|√" in found._repr_html_()
    assert [text.get_text().strip() for text in found.figure.axes[0].get_legend().get_texts()] == list(ODD_NAMES)
    found.save(tmp_path / "rows.csv")
    assert "'=1+1" in [
        row["learner"] for row in csv.DictReader((tmp_path / "rows.csv").read_text("utf-8").splitlines())
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_the_table(tmp_path):
    found = made_up(ODD_NAMES, [(2, 10), (2, 1000), (4, 10), (4, 1000)]).with_references({"2√T": lambda n, t: t})
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}" + f"\n{found.latex}" + r"\end{document}"
    (tmp_path / "page.tex").write_text(page)
    assert not subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, input=b""
    ).returncode


def test_the_command_writes_a_figure_a_table_and_rows(cli, tmp_path):
    result = cli("compare vue vue:p=0.2 --name A --name B --experts 2,4 --horizons 1e2 --effort 0 --json")
    rows = ov.compare({"A": "vue", "B": "vue:p=0.2"}, [2, 4], 100, effort=0).rows
    assert result.status == 0 and [Row(**row) for row in result.json["rows"]] == rows
    folder = tmp_path / "osc-comparison"
    assert (
        len(list(folder.iterdir())) == 6 and json.loads((folder / "comparison.json").read_text("utf-8")) == result.json
    )
    assert b"/Type3" not in (folder / "comparison.pdf").read_bytes()
    assert re.search(r"vue +\d+\.\d+ ± ", cli("compare vue --experts 2 --horizon 100 --effort 0 --out t.tex").out)


def test_the_command_hands_on_its_scheduler(refused, monkeypatch):
    def connect(jobs, scheduler):
        raise ov.InputError(f"asked for {scheduler}")

    monkeypatch.setattr("osc_verify.search.preparing.workers_for", connect)
    assert "asked for there" in refused("compare vue --experts 2 --horizons 100 --scheduler there")


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("--out a.docx", "end in one of"),
        ("--out file/a.pdf", "cannot write"),
        ("--horizons 10,000", "commas"),
        ("--name a --name b", "--name"),
    ],
)
def test_the_command_refuses_before_the_work(refused, rest, words, tmp_path, monkeypatch):
    monkeypatch.setattr(tuning.Tuner, "best_tuning", None)
    (tmp_path / "file").touch()
    assert words in refused(f"compare vue --experts 2 --horizons 100 {rest}")
