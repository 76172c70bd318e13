"""Times the default wake against another installed version, in one run on an idle machine.

    python experiments/benchmark_release.py OTHER_PYTHON [FLIGHT ...]

OTHER_PYTHON is the interpreter of an environment that holds the other version. The flights are
forward_030, forward_015 and hover. The two versions take turns, so that a slow spell of the machine
meets both, and each ratio is the median over those turns. It needs Linux, and 40 minutes.
"""

import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples" / "paper"
FLIGHTS = "forward_030", "forward_015", "hover"
TRIM = {"trim.ct": 0.0064, "trim.flap_cos_deg": 0, "trim.flap_sin_deg": 0}
TURNS = {"gradient": 1, "solve": 3, "restart": 1, "revolutions": 3}


@cache
def case(flight):
    """The reference rotor with the default wake, and a first guess near its trim."""
    import jaxwake

    changes = TRIM | {"wake": {}, "controls.collective_deg": 9}
    return jaxwake.load_case(EXAMPLES / f"{flight}.toml").set(changes)


@cache
def solved(flight):
    import jaxwake

    return jaxwake.solve(case(flight))


def job(part, flight):
    """A function that does the work and returns a figure of it; what it starts from is ready."""
    import jax

    import jaxwake

    def twisted(twist, **options):
        return jaxwake.solve(case(flight).set({"rotor.twist_deg": twist}), **options).cq

    if part == "solve":
        return lambda: jaxwake.solve(case(flight)).cq
    if part == "gradient":
        return lambda: jax.grad(twisted)(-18.0)
    start = solved(flight)

    def compile_all():
        """Without the minutes that a whole Floquet analysis may take."""
        twisted(-18.0, start=start)
        jaxwake.simulate(start.case, 1, start=start)
        if flight != "hover":
            signal.signal(signal.SIGALRM, signal.default_int_handler)
            signal.alarm(30)
            with suppress(KeyboardInterrupt):
                jaxwake.linearize(start).floquet()
        return signal.alarm(0)

    return {
        "compile_all": compile_all,
        "revolutions": lambda: jaxwake.simulate(start.case, 2, start=start).cq,
        "restart": lambda: twisted(-18.1, start=start),
        "floquet": lambda: jaxwake.linearize(start).floquet()[0].real,
    }[part]


def serve():
    for line in sys.stdin:
        work, before = job(*line.split()), time.perf_counter()
        figure, seconds = float(work()), time.perf_counter() - before
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
        print(seconds, figure, int(peak) / 1024, flush=True)


def worker(python, folder):
    settings = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen([python, __file__], env=cached_in(folder), **settings)


def cached_in(folder):
    return os.environ | {"JAXWAKE_CACHE": str(folder), "XDG_CACHE_HOME": str(folder)}


def ask(process, part, flight):
    """The seconds, the figure, and the process's peak memory in MB."""
    print(part, flight, file=process.stdin)
    return tuple(map(float, process.stdout.readline().split()))


def show(name, turns):
    """Each turn has both versions' seconds, and perhaps their figures and memories."""
    ours, theirs = (statistics.median(one[0] for one in own) for own in zip(*turns, strict=True))
    ratio = statistics.median(other[0] / own[0] for own, other in turns)
    more = "".join(f"; {a:.6g} against {b:.6g}" for a, b in [*zip(*turns[-1], strict=True)][1:])
    print(
        f"  {name:15} {ours:7.3f} s against {theirs:7.3f} s: {ratio:4.1f} times{more}", flush=True
    )


def in_python(pythons, flight, folder):
    both, first = [], []
    for index, python in enumerate(pythons):
        before = time.perf_counter()
        both.append(worker(python, folder / str(index)))
        _, *rest = ask(both[-1], "gradient", flight)
        first.append((time.perf_counter() - before, *rest))
    show("first gradient", [first])

    def turn(part):
        return [ask(one, part, flight)[:2] for one in both]

    turn("compile_all")
    for part, count in TURNS.items():
        show(part, [turn(part) for _ in range(count * (3 if flight == "hover" else 1))])
    if flight != "hover":  # where the exponents are the eigenvalues of one matrix
        show("floquet", [turn("floquet")])
    for one in both:
        one.communicate()


def first_command(python, command, flight):
    """From a new process with nothing cached."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.toml"
        path.write_text(case(flight).to_toml())
        words, before = [python, "-m", "jaxwake", command, path], time.perf_counter()
        subprocess.run(words, env=cached_in(folder), check=True, capture_output=True)
        return (time.perf_counter() - before,)


def compare(other, *flights):
    pythons = sys.executable, other
    for flight in flights or FLIGHTS:
        print(flight)
        for command in "run", "solve":
            show(f"first {command}", [[first_command(one, command, flight) for one in pythons]])
        with tempfile.TemporaryDirectory() as folder:
            in_python(pythons, flight, Path(folder))


if __name__ == "__main__":
    compare(*sys.argv[1:]) if sys.argv[1:] else serve()
