"""Replay van der Wall et al., "Impact of Wind Energy Rotor Wakes on Fixed-Wing Aircraft and
Helicopters": print each figure beside the paper's, and draw the curves.

    python experiments/encounter_paper.py [FOLDER]

A row's expected value comes from an independent solution of the same equations, or from the paper
where the row says so. The exit status is 1 if any row misses its tolerance. With JAXWAKE_DATA set,
the closed form is also compared with the quadrature in encounter_reference.csv.
"""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import jaxwake
from jaxwake.encounter import retrim
from jaxwake.encounter.aircraft.helicopter import GRAVITY
from jaxwake.encounter.build import aircraft_of
from jaxwake.encounter.turbine.wind import build_turbine
from jaxwake.plot.figure import new_figure, save_figure
from jaxwake.vortex.cores import OSEEN

RADIUS = 4.91
TIP_SPEED = 424 * np.pi / 30 * RADIUS
UNIT = 2 * np.pi * TIP_SPEED * RADIUS  # the circulation for which λ_W0 = 1
CASES = {"A": ("3mw", 100), "B": ("3mw", 500), "C": ("7mw", 100), "D": ("7mw", 500)}
# Both tables hold half the circulation. Table 3: λ_W0, r_c. Table 2: R_c in m, V_c in m/s.
TABLE_3 = np.array([[0.00453, 0.080], [0.00400, 0.177], [0.00704, 0.110], [0.00629, 0.242]])
TABLE_2 = np.array([[0.393, 10.5], [0.863, 4.5], [0.542, 12.0], [1.189, 4.8]])


class Row(NamedTuple):
    name: str
    paper: str
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def holds(self):
        return bool(np.all((self.low <= self.value) & (self.value <= self.high)))


def near(name, paper, value, expected, relative=0.0, absolute=0.0):
    room = absolute + relative * np.abs(expected)
    return Row(name, paper, np.array(value), expected - room, expected + room)


def between(name, paper, value, low, high):
    return Row(name, paper, np.array(value), np.array(low), np.array(high))


def encounter(case, aircraft, **turbine):
    preset, distance = CASES[case]
    tables = {"turbine": {"preset": preset, **turbine}, "aircraft": aircraft}
    return jaxwake.load_encounter(tables | {"path": {"distance": distance}})


def bo105(model, points, **turbine):
    """The Bo105 at μ = 0.0127, with y0 running from −2 to 2."""
    aircraft = {"preset": "bo105", "model": model, "speed": 0.0127 * TIP_SPEED}
    ends = {"path.start": [2 * RADIUS, 0, 0], "path.end": [-2 * RADIUS, 0, 0]}
    return encounter("A", aircraft, wake="straight", **turbine).set(ends | {"path.points": points})


def table_3(inflow, core, points):
    vortex = {"circulation": inflow * UNIT, "core_radius": core * RADIUS}
    return bo105("closed_form", points, core_growth=0, decay=0, **vortex)


def table_2(core, swirl, model):
    # The paper's profile has exp(−0.97 d²/R_c²), so its swirl peaks at 1.138 R_c.
    vortex = {"circulation": 2 * np.pi * core * swirl, "core_radius": core * (OSEEN / 0.97) ** 0.5}
    return bo105(model, 17, core="lamb_oseen", core_growth=0, decay=0, **vortex)


def turbine_rows():
    def turbine(case, **keys):
        return build_turbine(encounter(case, {"preset": "ka8b"}, **keys)["turbine"])

    small, large = turbine("A"), turbine("C")
    new = [t.circulation for t in (small, turbine("C", thrust_coefficient=0.764), large)]
    yield near("Γ0, m²/s", "63.7, 76.4, 98.6", new, [63.67, 76.40, 98.57], 1e-3)
    ct = 3 * small.circulation / (2 * np.pi * small.omega * small.radius**2)
    yield near("turbine C_T, C_T/σ", "0.00758, 0.266", [ct, ct / 0.0285], [0.007578, 0.2659], 1e-3)
    young = [t.circulation / 2 / UNIT for t in (small, large)]
    yield near("new λ_W0 (Γ/2)", "0.00474, 0.00733", young, [0.00474, 0.00733], 0.01)
    young = [t.core_radius / RADIUS for t in (small, large)]
    yield near("new r_c", "0.0102, 0.0138", young, [0.0102, 0.0138], 0.01)

    aged = [(turbine(case), distance) for case, (_, distance) in CASES.items()]
    inflow, core = np.array([t.aged(x / t.advance) for t, x in aged]).T / [[2 * UNIT], [RADIUS]]
    published, published_core = TABLE_3.T
    for name, value, paper, tolerance in (
        ("aged r_c", core, published_core, 0.04),
        ("aged peak inflow (Γ/2)", inflow / core / 2, published / published_core / 2, 0.03),
        ("aged λ_W0 (Γ/2)", inflow, published, 0.06),
    ):
        yield near(f"{name}, A–D", listed(paper, 3), value, paper, tolerance)


def upwash(case, wake, y):
    wind = encounter(case, {"preset": "ka8b"}, wake=wake).wind()
    return np.asarray(wind(np.outer(y, [0, 1, 0]), 0.0)[:, 2])


def substitute_rows():
    y = np.linspace(-RADIUS, RADIUS, 1001)
    helix, line = (np.array([upwash(c, wake, y) for c in CASES]) for wake in ("helix", "straight"))
    arm = y * np.sqrt(1 - (y / RADIUS) ** 2)
    for name, ratio in (
        ("peak", np.ptp(helix, axis=1) / np.ptp(line, axis=1)),
        ("least squares", np.sum(helix * line, axis=1) / np.sum(line**2, axis=1)),
        ("roll moment", helix @ arm / (line @ arm)),
    ):
        yield between(f"Γ_eq/Γ by {name}, A–D", "0.5", ratio, 0.85, 1.05)


def strip_rows():
    glider = encounter("A", {"preset": "ka8b"})
    disc = {"preset": "bo105_disc", "max_roll_coefficient": 0.22}
    slopes = [aircraft_of(e["aircraft"]).lift_slope for e in (glider, encounter("A", disc))]
    yield near("C_Lα, sailplane and disc", "6, 1.83", slopes, [5.542, 1.830], 1e-3)

    def on_and_between(case):
        ends = {"path.start": [0, 0, 0], "path.end": [50 / 6, 0, 0], "path.points": 2}
        return case.set(ends).along_path()

    name, found = "sailplane RCR, on and between cores", on_and_between(glider)
    yield near(name, "above 1", found.rcr, [1.548, 1.829], 0.02)
    signs = np.prod(np.sign(found.roll_coefficient))
    yield near("  product of their signs", "-1", signs, np.array(-1))
    steeper = on_and_between(glider.set({"aircraft.lift_slope": 6}))
    yield near("  with C_Lα = 6", "above 1", steeper.rcr, [1.676, 1.980], 0.02)
    halved = on_and_between(glider.set({"turbine.circulation_ratio": 0.5}))
    yield near("  with Γ/2", "-", halved.rcr, [0.79, 0.93], 0.02)
    ratios = [on_and_between(encounter(case, disc)).rcr[0] for case in "AC"]
    yield near("disc RCR on a core, A and C", "0.22, 0.33", ratios, [0.317, 0.467], 0.02)
    ratios = [on_and_between(encounter(case, {"preset": "bo105_disc"})).rcr[0] for case in "AC"]
    yield near("  for 20 kN m of control", "-", ratios, [0.67, 0.99], 0.02)


def closed_form_rows():
    ct = GRAVITY * np.array([2200, 2300]) / (1.225 * np.pi * (RADIUS * TIP_SPEED) ** 2)
    name, hover = "C_T at 2200, 2300 kg; hover inflow", [*ct, np.sqrt(ct[1] / 2)]
    yield near(name, "0.0049, 0.00512; 0.0506", hover, [0.00489, 0.00512, 0.0506], 5e-3)
    collective, cyclic = retrim(np.array([-1, 0, 1]), 0.08, 0.0127, 0.25, 0.97)
    signs = np.sign([collective[0], *cyclic])
    yield near("signs: Δθ0 at −1; Δθs at −1, 0, 1", "1; -1, 1, -1", signs, [1, -1, 1, -1])
    zero = brentq(lambda y0: float(retrim(y0, 0.08, 0, 0.25, 0.97)[1]), 0.3, 0.9)
    yield near("zero of Δθs in hover", "0.63", zero, np.array(0.6915), absolute=1e-3)

    fine = [table_3(*vortex, 801).along_path() for vortex in TABLE_3]
    name, paper = "closed-form peak RCR, A–D, y0 step", "half the helicopter's"
    peaks = [path.rcr[::50].max() for path in fine]
    yield near(f"{name} 0.25", paper, peaks, [0.1323, 0.0870, 0.1863, 0.1225], absolute=2e-4)
    peaks = [path.peak_rcr for path in fine]
    yield near(f"{name} 0.005", paper, peaks, [0.1416, 0.0873, 0.1944, 0.1229], absolute=2e-4)
    centred, expected = [p.cyclic_sin_deg[400] for p in fine], [0.9007, 0.6633, 1.3247, 0.9207]
    yield near("Δθs at y0 = 0, A–D, deg", "plot", centred, expected, absolute=1e-3)
    edges = [abs(path.peak_position) / RADIUS for path in fine[::2]]
    yield between("|y0| of the peak, A and C", "disc edge", edges, 0.9, 1)
    for name, index, expected in (
        ("0", 400, [0, 0.7525, -0.3340]),
        ("−1", 200, [-0.2420, -0.4121, 0.1829]),
    ):
        flap = fine[0].hover_flap_deg[index]
        yield near(f"Δβ0, Δβc, Δβs at y0 = {name}, A, deg", "-", flap, expected, absolute=1e-3)


def helicopter_rows():
    whole, alone = (
        np.array([table_2(*vortex, model).along_path().peak_rcr for vortex in TABLE_2])
        for model in ("helicopter", "blade_element")
    )
    name = "helicopter peak RCR, A–D"
    yield near(name, "0.15 in A; 0.25 at most", whole, [0.120, 0.089, 0.175, 0.114], 0.03)
    yield near("  rotor alone", "-", alone, [0.1242, 0.0915, 0.1809, 0.1203], absolute=2e-4)
    yield between("  helicopter over rotor alone", "about 2", whole / alone, 0.9, 1.1)
    full = table_2(*TABLE_2[2], "helicopter").set({"turbine.circulation_ratio": 2})
    yield between("  C with twice that vortex", "-", full.along_path().peak_rcr, 0.25, np.inf)


def reference_rows():
    file = Path(os.environ.get("JAXWAKE_DATA", "")) / "encounter_reference.csv"
    if not file.is_file():
        print("JAXWAKE_DATA does not hold encounter_reference.csv; its row is left out.")
        return
    columns = np.loadtxt(file, delimiter=",", skiprows=1).T
    error = np.abs(np.array(retrim(*columns[:5])) - columns[5:]).max()
    yield between(f"closed form less {columns.shape[1]} quadratures", "-", error, 0, 1e-10)


GROUPS = turbine_rows, substitute_rows, strip_rows, closed_form_rows, helicopter_rows


def listed(values, digits=4):
    return ", ".join(f"{value:.{digits}g}" for value in np.ravel(values))


def draw():
    figure = new_figure(11, 6.4)
    (swirl, strip, ratio), (collective, cyclic, attitude) = panels = figure.subplots(2, 3)
    x = np.linspace(-20, 20, 1001)
    swirl.plot(x, upwash("A", "helix", x), label="helix")
    swirl.plot(x, upwash("A", "straight", x), "--", label="straight, Γ")
    swirl.plot(x, upwash("A", "straight", x) / 2, ":", label="straight, Γ/2")
    swirl.set(title="Upwash, top of the wake, A", xlabel="m downwind", ylabel="m/s")
    for case in "AC":
        for name, aircraft in (
            ("sailplane", {"preset": "ka8b"}),
            ("disc", {"preset": "bo105_disc", "max_roll_coefficient": 0.22}),
        ):
            path = encounter(case, aircraft).along_path()
            signed = path.rcr * np.sign(path.roll_coefficient)
            strip.plot(path.position, signed, label=f"{name}, {case}")
    strip.set(title="Strip model, signed RCR", xlabel="m downwind")
    for index, case in enumerate(CASES):
        alone = table_3(*TABLE_3[index], 801).along_path()
        whole = table_2(*TABLE_2[index], "helicopter").along_path()
        for axes, name in (
            (ratio, "rcr"),
            (collective, "collective_deg"),
            (cyclic, "cyclic_sin_deg"),
        ):
            axes.plot(alone.position / RADIUS, alone.outputs[name], f"C{index}", label=case)
            axes.plot(whole.position / RADIUS, whole.outputs[name], f"C{index}.")
        if case == "A":
            for name in ("pitch_deg", "roll_deg", "cyclic_cos_deg"):
                attitude.plot(whole.position / RADIUS, whole.outputs[name], ".-", label=name[:-4])
    ratio.set(title="RCR, Γ/2 (dots: helicopter)", xlabel="$y_0$")
    collective.set(title="Collective", xlabel="$y_0$", ylabel="deg")
    cyclic.set(title="Longitudinal cyclic", xlabel="$y_0$", ylabel="deg")
    attitude.set(title="Whole helicopter, A", xlabel="$y_0$", ylabel="deg")
    for axes in panels.flat:
        axes.title.set_fontsize(10)
        axes.legend(fontsize=8)
        axes.grid(alpha=0.3)
    figure.set_dpi(90)
    return figure


def main(folder="output"):
    rows = [row for group in (*GROUPS, reference_rows) for row in group()]
    print(f"{'result':44} {'paper':34} {'jaxwake':38} within tolerance")
    for row in rows:
        print(f"{row.name:44} {row.paper:34} {listed(row.value):38} {'yes' if row.holds else 'NO'}")
    print("\nClosed-form peak RCR of the Bo105 from the turbine's own data, A–D")
    for share in (1, 0.5):
        paths = [
            encounter(c, {"preset": "bo105"}, circulation_ratio=share).along_path() for c in CASES
        ]
        print(f"Γ × {share:<4} {listed([path.peak_rcr for path in paths], 3)}")
    glider = encounter("A", {"preset": "ka8b"})
    peaks = [glider.set({"aircraft.strips": n}).along_path().peak_rcr for n in (16, 64)]
    print(f"Sailplane's peak RCR in A with 16 and 64 strips: {listed(peaks, 3)}")
    save_figure(draw(), Path(folder) / "encounter_paper.png")
    return 0 if all(row.holds for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
