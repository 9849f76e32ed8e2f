"""Time `crm` and its peers side by side, and check that they agree. `--save` stores the figures."""

import contextlib
import io
import os
import platform
import shutil
import subprocess
import sys
import time
import tracemalloc
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from jobs import JOBS, PEERS, Crm

HERE = Path(__file__).parent
STORED = HERE.parents[1] / "book" / "benchmarks"


def timed(job):
    """The best time of at least 3 runs and about 2 seconds, and the answer."""
    times = []
    while len(times) < 3 or sum(times) < 2:
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            answer = job()
        times.append(time.perf_counter() - start)
    return min(times), np.asarray(answer, dtype=float)


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def actuar():
    """Its name, time and answer on the Panjer job, or None where it is not installed."""
    if not shutil.which("Rscript"):
        return None
    run = subprocess.run(["Rscript", HERE / "actuar.R"], capture_output=True, text=True)
    if "no package called" in run.stderr:
        return None
    run.check_returncode()
    release, seconds, answer = run.stdout.split()
    return f"actuar {release}", float(seconds), float(answer)


def against_peers():
    peers = {f"{name} {version(name)}": peer() for name, peer in PEERS.items()}
    for key, (description, target, agreement) in JOBS.items():
        ours, answer = timed(getattr(Crm(), key))
        runs = [(name, *timed(getattr(p, key))) for name, p in peers.items() if hasattr(p, key)]
        if key == "panjer":
            runs += filter(None, [actuar()])
        for name, seconds, theirs in runs:
            gap = np.max(np.abs(theirs / answer - 1))
            if not gap <= agreement:
                raise SystemExit(f"{name} gives {theirs} on the {key} job, and crm gives {answer}")
            yield description, name, 1e3 * ours, 1e3 * seconds, seconds / ours, target, gap


def at_ten_times_the_size():
    for key, (description, *_) in JOBS.items():
        usual, large = (lambda k=k, key=key: getattr(Crm(), key)(k) for k in (1, 10))
        memory = peak_megabytes(usual)
        yield description, memory, timed(large)[0] / timed(usual)[0], peak_megabytes(large) / memory


def main():
    columns = ["job", "peer", "crm_ms", "peer_ms", "ratio", "target", "relative_gap"]
    speed = pd.DataFrame(against_peers(), columns=columns)
    scaling = pd.DataFrame(at_ten_times_the_size(), columns=["job", "peak_mb", "time", "memory"])
    for frame in (speed, scaling):
        print(frame.to_string(index=False, float_format="{:.3g}".format), end="\n\n")
    for job, rows in speed.groupby("job", sort=False):
        ratio, target = rows.ratio.min(), rows.target.min()
        print(f"{'met   ' if ratio >= target else 'MISSED'} {ratio:.1f}x (target {target}x) {job}")
    if "--save" in sys.argv:
        save(speed, scaling)


def save(speed, scaling):
    for name, frame in [("speed", speed), ("scaling", scaling)]:
        frame.to_csv(STORED / f"{name}.csv", index=False, float_format="%.3g")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    machine = f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}"
    (STORED / "machine.txt").write_text(f"{machine}, {packages}\n")


if __name__ == "__main__":
    main()
