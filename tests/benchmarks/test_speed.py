"""Times are reported as ratios and never asserted. Each benchmark asserts only that it did its work."""

import functools

import numpy as np
import pytest
from plain_numba import only_draws, replayer
from twins import ONE_OF_EACH

import osc_verify as ov
from adversaries.datasets import cifar10
from osc_verify.engine.batches import simulate_grid
from osc_verify.game import streams
from osc_verify.serving.operating_points import PAPER_RATES, PAPER_TOLERANCES, grid

HORIZON = 500
RELAXED = ov.VueProdRelaxed(0.1, 0.01)


def draws(rounds):
    coins, dice = streams.new_stream(), streams.new_stream()
    for player, stream in enumerate((coins, dice)):
        streams.open_stream(stream, streams.stream_key(0, ""), 0, player)
    return only_draws(coins, dice, rounds)


def test_floor(timed):
    assert timed("floor", "draws", 10**7, lambda: draws(10**7)) == pytest.approx(1.5e7, rel=0.01)


@pytest.mark.parametrize("way", ["kernel", "plain Numba", "plain Python"])
@pytest.mark.parametrize("learner", ONE_OF_EACH, ids=lambda learner: learner.name)
@pytest.mark.parametrize("experts", [2, 64, 600, 10_000])
def test_every_learner(timed, real_experts, experts, learner, way):
    data, workload = real_experts(experts), f"{learner.name}, N={experts}"
    if way == "kernel":
        runs = min(4000, 2_000_000 // experts)
        abstentions = timed(
            workload, way, runs * HORIZON, lambda: ov.replay(data, learner, HORIZON, runs, jobs=1).abstentions
        )
    elif way == "plain Numba":
        runs, replay = min(2000, 100_000 // experts), replayer(data)
        abstentions = timed(workload, way, runs * HORIZON, lambda: replay(learner, HORIZON, runs)[:, 1])
    else:
        abstentions = timed(workload, way, HORIZON, lambda: ov.replay(data, learner.plain(), HORIZON, 1).abstentions)
    assert abstentions.sum() > 0


@pytest.mark.parametrize("way", ["kernel", "plain Numba"])
def test_replay_of_real_scores(timed, real_experts, way):
    data, runs = real_experts(600), 40_000 if way == "kernel" else 1000
    plain = replayer(data)
    play = {
        "kernel": lambda: ov.replay(data, RELAXED, HORIZON, runs, jobs=1).mistakes,
        "plain Numba": lambda: plain(RELAXED, HORIZON, runs)[:, 0],
    }
    assert 15 < timed("replay of 600 public-model experts", way, runs * HORIZON, play[way], repeats=3).mean() < 25


@pytest.mark.parametrize("way", ["kernel", "plain Numba"])
@pytest.mark.parametrize("experts", ["our CIFAR-10", "public-model"])
def test_operating_point_sweep(timed, real_experts, experts, way):
    data, learners = cifar10() if experts == "our CIFAR-10" else real_experts(600), grid(PAPER_RATES, PAPER_TOLERANCES)
    runs, plain, game = 200 if way == "kernel" else 5, replayer(data), ov.Game(RELAXED, data, HORIZON)
    sweep = {
        "kernel": lambda: simulate_grid(game, learners, runs, competitor="fewest-mistakes"),
        "plain Numba": lambda: [plain(learner, HORIZON, runs) for learner in learners],
    }
    assert (
        len(timed(f"sweep of 200 settings, {experts} experts", way, 200 * runs * HORIZON, sweep[way], repeats=3)) == 200
    )


def test_two_expert_games(in_turns):
    """explore-then-commit does no work after its opening, so it shows what the engine alone costs."""
    ways = {
        f"{learner.name}, {adversary}": (10**6, functools.partial(ov.play, learner, adversary, 10_000, 100, jobs=1))
        for learner in ONE_OF_EACH
        for adversary in ("p1", "p2:gamma=0.25", "betrayer")
    }
    results = in_turns("two experts", ways | {"floor": (10**6, lambda: draws(10**6))}, repeats=25)
    assert all(results[way].runs == 100 for way in ways)


def test_scaling(in_turns, real_experts):
    """The base is played ten times over, since the best of a short time is luckier than the best of a long one."""
    data = real_experts(600)

    def way(horizon, runs, jobs=1, times=1):
        return horizon * runs * times, lambda: sum(
            ov.replay(data, RELAXED, horizon, runs, jobs=jobs).runs for _ in range(times)
        )

    ways = {
        "base": way(1000, 2000, times=10),
        "ten times the horizon": way(10_000, 2000),
        "ten times the runs": way(1000, 20_000),
        "two cores": way(1000, 20_000, jobs=2),
    }
    assert list(in_turns("scaling", ways, repeats=8).values()) == [20_000, 2000, 20_000, 20_000]


@pytest.mark.parametrize(("horizon", "runs"), [(500, 40_000), (5000, 40_000), (500, 400_000)])
def test_memory_of_a_replay(peak_memory, score_files, horizon, runs):
    options = f"--thresholds 0.2:0.95:150 --learner {RELAXED} --horizon {horizon} --runs {runs}".split()
    assert (
        peak_memory(
            f"replay, T={horizon}, {runs} runs", "replay", *score_files[0], "--labels", score_files[1], *options
        )
        > 0
    )


@pytest.mark.parametrize("rows", [10**5, 10**6])
def test_many_distinct_rows(timed, peak_memory, tmp_path, rows):
    generator = np.random.default_rng(0)
    np.save(labels := tmp_path / "labels.npy", generator.integers(10, size=rows))
    for path in (paths := [tmp_path / f"{model}.npy" for model in range(4)]):
        np.save(path, 3 * generator.standard_normal((rows, 10), np.float32))

    def load_and_replay():
        return ov.replay(ov.load_scores(paths, labels, thresholds="0.2:0.95:150"), RELAXED, rows, 1)

    assert (
        timed(f"loading and replaying {rows:,} rows x 600", "kernel", rows, load_and_replay, repeats=1).horizon == rows
    )
    assert (
        peak_memory(
            f"{rows:,} rows x 600",
            "replay",
            *paths,
            "--labels",
            labels,
            "--thresholds",
            "0.2:0.95:150",
            "--horizon",
            rows,
            "--runs",
            2,
        )
        > 0
    )
