"""The benchmark. It prints Markdown tables, and fails if any two answers disagree.

python tests/bench/run.py [--quick] [workloads] [growth] [programs]
"""

import math
import os
import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path
from time import perf_counter

import peers
from peers import best_time, digest
from workloads import LINEAR_LOOPS, NEAR_AND_FAR, PROGRAMS, STREAMS, WORKLOADS

from apl_inf import Interpreter

QUICK = "--quick" in sys.argv  # leaves out the peers, the larger sizes and the long streams
# Run in a fresh process, on Linux. getrusage would report the peak of the process that started it.
PEAK = """import re, sys, time, apl_inf
began = time.perf_counter()
apl_inf.Interpreter().run(sys.argv[1])
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - began, int(peak) / 1000)"""


def row(*cells):
    print("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def ms(seconds):
    return f"{seconds * 1000:.0f}" if seconds >= 0.1 else f"{seconds * 1000:.3g}"


def prepared(setup, n):
    apl = Interpreter()
    apl.run(f"n←{n}\n{setup}")
    return apl


def timed(apl, source):
    """Assigned, so that converting the answer for Python is not timed."""
    return best_time(lambda: apl.eval(f"answer←{source} ⋄ 0"))[0]


def check(name, source, ours, theirs):
    if not math.isclose(ours, theirs, rel_tol=1e-8):
        sys.exit(f"{source}: we give {ours} and {name} gives {theirs}")


def workloads():
    others = [] if QUICK else peers.installed()
    heading("workload", "n", "ms", "by hand", "ratio", "target", "peak MB", "10×n", *others)
    for workload in WORKLOADS:
        source = workload.source
        apl = prepared(workload.setup, workload.n)
        argument = apl["x"] if workload.setup.startswith("x←") else workload.n
        ours = timed(apl, source)
        by_hand, expected = best_time(lambda: workload.by_hand(argument))  # noqa: B023
        answer = digest(apl["answer"])
        check("the version by hand", source, answer, digest(expected))
        tracemalloc.start()
        apl.run(f"answer←{source}")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        larger = (
            f"{timed(prepared(workload.setup, 10 * workload.n), source) / ours:.1f}×"
            if workload.grows and not QUICK
            else ""
        )
        results = [peers.timed(name, workload) for name in others]
        for name, result in zip(others, results, strict=True):
            if isinstance(result, tuple):
                check(name, source, answer, result[1])
        ratio = ours / by_hand
        verdict = f"{workload.target}" + (" missed" if ratio > workload.target else "")
        row(
            f"`{source}`",
            f"{workload.n:,}",
            ms(ours),
            ms(by_hand),
            f"{ratio:.2f}",
            verdict,
            f"{peak / 1e6:.1f}",
            larger,
            *[result if isinstance(result, str) else ms(result[0]) for result in results],
        )


def growth():
    heading("growth", "measured")
    apl = Interpreter()
    for near, far in NEAR_AND_FAR:
        row(f"`{far}`", f"{ms(timed(apl, far))} ms; the first item {ms(timed(apl, near))} ms")
    for name, source in LINEAR_LOOPS.items():
        small, large = (best_time(lambda: prepared(source, n))[0] for n in (10_000, 100_000))  # noqa: B023
        row(name, f"{ms(large)} ms for 100,000, which is {large / small:.1f}× the time for 10,000")
    for source in [] if QUICK or sys.platform != "linux" else STREAMS:
        seconds, peak = map(
            float, subprocess.check_output([sys.executable, "-c", PEAK, source]).split()
        )
        row(f"`{source}`", f"{seconds:.1f} s, with the whole process at most {peak:.0f} MB")
    # With compiled bytecode, as after any installation.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    commands = [
        [sys.executable, "-m", "apl_inf", "-e", "1+1"],
        [sys.executable, "-c", "import numpy"],
    ]
    ours, numpy = (
        best_time(partial(subprocess.check_output, command, env=environment), 4)[0]
        for command in commands
    )
    row("`apl-inf -e 1+1`", f"{ms(ours)} ms, which is {ours / numpy:.2f}× importing NumPy")


def programs():
    heading("workspace", "expression", "ms")
    for name, source in PROGRAMS:
        script = Path(__file__).parents[1] / "programs" / f"{name}.apl"
        times = []
        for _ in range(3):  # afresh each time, since an infinite array remembers its items
            apl = Interpreter()
            apl.run(script.read_text("utf-8") if script.exists() else f")LOAD {name}")
            began = perf_counter()
            apl.run(source)
            times.append(perf_counter() - began)
        row(name, f"`{source}`", ms(min(times)))


if __name__ == "__main__":
    sys.setrecursionlimit(20_000)
    parts = [workloads, growth, programs]
    for part in [part for part in parts if part.__name__ in sys.argv] or parts:
        part()
