"""Collects each benchmark's best time, and prints the ratios of this one run."""

import functools
import resource
import subprocess
import sys
import time

import pytest

import osc_verify as ov

NANOSECONDS = {}  # a round, by (workload, who plays it)
MEGABYTES = {}
BASELINES = ("plain Numba", "plain Numba with fastmath", "plain Python")


def cpu_seconds():
    """Of this process, and of those that it started and that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


@pytest.fixture
def in_turns(benchmark):
    """For close ratios. The ways take turns, so that a busy spell of the machine falls on all of them."""

    def run(workload, ways, repeats, clock=cpu_seconds):
        def turn():
            for way, (rounds, function) in ways.items():
                start = clock()
                results[way] = function()
                taken = (clock() - start) / rounds * 1e9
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
    @functools.cache
    def with_count(count):
        models = score_files[0][: min(4, count // 2)]
        return ov.load_scores(
            models, score_files[1], thresholds=f"{0.6 if count == 2 else 0.2}:0.95:{count // len(models)}"
        )

    return with_count


def pytest_terminal_summary(terminalreporter):
    write, times = terminalreporter.write_line, NANOSECONDS
    terminalreporter.section("ratios")
    for (workload, way), own in times.items():
        if way == "kernel":
            others = {other: times[workload, other] for other in BASELINES if (workload, other) in times}
            ratios = "".join(f"; {other}: {taken:,.0f} ns, {taken / own:,.1f}x" for other, taken in others.items())
            write(f"{workload}: {own:.1f} ns a round{ratios}")
        elif (workload, "floor") in times:
            write(f"{workload}, {way}: {own:.3g} ns, {own / times[workload, 'floor']:.2g} times the floor")
        elif way == "jitted":
            built_in = times[workload, "built-in"]
            write(f"{workload}: jitted {own:,.0f} ns, built-in {built_in:,.0f} ns, {own / built_in:.2f} times the time")
    if base := times.get(("scaling", "base")):
        for way in ("ten times the horizon", "ten times the runs"):
            write(f"{way}: {10 * times['scaling', way] / base:.2f} times the time")
        write(
            f"two cores: {times['scaling', 'ten times the runs'] / times['scaling', 'two cores']:.2f} times the speed"
        )
    for name, size in MEGABYTES.items():
        write(f"peak memory, {name}: {size:.0f} MB")
