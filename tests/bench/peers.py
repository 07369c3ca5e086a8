"""Timing other implementations, where they are installed. Each runs in a process of its own.

python peers.py NAME SETUP SOURCE    prints the best time in seconds, and a digest of the answer
"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

PATIENCE = 20  # seconds
MODULES = {"libjay": "jay", "marple": "marple"}


def best_time(work, seconds=1.0, most=25):
    """The least time of several runs, and the answer."""
    times, began = [], perf_counter()
    while not times or (len(times) < most and perf_counter() - began < seconds):
        start = perf_counter()
        answer = work()
        times.append(perf_counter() - start)
    return min(times), answer


def digest(answer):
    """One number that depends on every item and its place."""
    items = np.asarray(answer.tolist() if hasattr(answer, "tolist") else answer, float).ravel()
    return float(items @ (1 + np.arange(items.size) % 7))


def installed():
    return [name for name, module in MODULES.items() if importlib.util.find_spec(module)] + [
        "GHC"
    ] * bool(shutil.which("ghc"))


def timed(name, workload):
    """Seconds and a digest, or a word for why there are none."""
    if name == "GHC":
        return _haskell(workload) if workload.haskell else ""
    if not workload.finite:
        return ""
    command = [sys.executable, __file__, name, f"n←{workload.n}\n{workload.setup}", workload.source]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=True)
    except subprocess.TimeoutExpired:
        return f">{PATIENCE} s"
    except subprocess.CalledProcessError:
        return "fails"
    return tuple(map(float, done.stdout.split()[-2:]))


def _haskell(workload):
    with tempfile.TemporaryDirectory() as folder:
        main = Path(folder, "Main.hs")
        main.write_text(
            f"import System.Environment\nmain = do\n  [n] <- map read <$> getArgs\n"
            f"  print ({workload.haskell})\n"
        )
        subprocess.run(["ghc", "-O2", main], capture_output=True, check=True)
        command = [main.with_suffix(""), str(workload.n)]
        seconds, done = best_time(
            lambda: subprocess.run(command, capture_output=True, text=True, check=True)
        )
    return seconds, float(done.stdout)


def _libjay(setup, source):
    import jay

    from apl_inf import Interpreter

    if setup.split("\n")[1].startswith(
        "x←"
    ):  # the data is passed in, so that making it is not timed
        apl = Interpreter()
        apl.run(setup)
        x = apl["x"]
        program = jay.apl.compile(source.replace("x", "{x}"))
        return best_time(lambda: program({"x": x}))
    program = jay.apl.compile(f"{setup}\n{source}")
    return best_time(program)


def _marple(setup, source):
    from marple.engine import Interpreter

    apl = Interpreter()
    for line in setup.split("\n") if "∇z" not in setup else [setup]:
        apl.run(line)
    seconds, answer = best_time(lambda: apl.run(source))
    return seconds, answer.data


if __name__ == "__main__":
    seconds, answer = {"libjay": _libjay, "marple": _marple}[sys.argv[1]](*sys.argv[2:])
    print(seconds, digest(answer))
