"""Collects each benchmark's best time, and prints the ratios of this one run."""

import subprocess
import sys
import time

import pytest

import osc_verify as ov

NANOSECONDS = {}  # a round, by (workload, who plays it)
MEGABYTES = {}
WAYS = ("kernel", "plain Numba", "plain Python")


@pytest.fixture
def timed(benchmark):
    def run(workload, way, rounds, function, repeats=5):
        benchmark.group = workload
        result = benchmark.pedantic(function, rounds=repeats, warmup_rounds=1)
        NANOSECONDS[workload, way] = benchmark.stats.stats.min / rounds * 1e9
        return result

    return run


@pytest.fixture
def in_turns(benchmark):
    """For close ratios. The ways take turns, so that a busy spell of the machine falls on all of them."""

    def run(workload, ways, repeats):
        def turn():
            for way, (rounds, function) in ways.items():
                start = time.perf_counter()
                results[way] = function()
                taken = (time.perf_counter() - start) / rounds * 1e9
                NANOSECONDS[workload, way] = min(taken, NANOSECONDS.get((workload, way), taken))

        results, benchmark.group = {}, workload
        benchmark.pedantic(turn, rounds=repeats)
        return results

    return run


@pytest.fixture
def peak_memory(command):
    """Runs a command line in a process of its own, under a parent that is too small to count."""

    def run(name, *arguments):
        watch = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        )
        watch += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        kilobytes = subprocess.run(
            [sys.executable, "-c", watch, *command, *map(str, arguments)], capture_output=True, check=True
        ).stdout
        MEGABYTES[name] = int(kilobytes) / 1000
        return MEGABYTES[name]

    return run


@pytest.fixture(scope="session")
def score_files(real_data):
    return sorted((real_data / "cifar10-scores").glob("resnet*_logits.npy")), real_data / "cifar10-scores/labels.npy"


@pytest.fixture(scope="session")
def real_experts(score_files):
    def with_count(count):
        models = score_files[0][: min(4, count // 2)]
        return ov.load_scores(
            models, score_files[1], thresholds=f"{0.6 if count == 2 else 0.2}:0.95:{count // len(models)}"
        )

    return with_count


def pytest_terminal_summary(terminalreporter):
    write, times = terminalreporter.write_line, NANOSECONDS
    terminalreporter.section("ratios")
    floor = times.get(("floor", "draws"))
    if floor:
        write(f"floor: {floor:.1f} ns a round")
    write(
        "| workload | ns a round | plain Numba / kernel | plain Python / kernel | kernel / "
        "floor |\n|---|--:|--:|--:|--:|"
    )
    for (workload, way), own in times.items():
        if way == "kernel":
            ratios = [times.get((workload, other), 0) / own for other in WAYS[1:]] + [own / floor if floor else 0]
            write(
                f"| {workload} | {own:.1f} | " + " | ".join(f"{ratio:,.1f}" if ratio else "" for ratio in ratios) + " |"
            )
    for (workload, way), own in times.items():
        if workload == "two experts":
            write(f"two experts, {way}: {own:.1f} ns, {own / times[workload, 'floor']:.1f} times the floor")
    if base := times.get(("scaling", "base")):
        for way in ("ten times the horizon", "ten times the runs"):
            write(f"{way}: {10 * times['scaling', way] / base:.2f} times the time")
        write(
            f"two cores: {times['scaling', 'ten times the runs'] / times['scaling', 'two cores']:.2f} times the speed"
        )
    for name, size in MEGABYTES.items():
        write(f"peak memory, {name}: {size:.0f} MB")
