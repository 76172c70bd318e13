"""Periodic and transient flow: forward flight, coaxial rotors, ramps and descent."""

import numpy as np
import rotors
from axial import spread
from simple_models import linear_inflow, momentum_theory

import jaxwake

# Loads and inflow have settled to four digits long before the oldest wake has.
TOLERANCE = 1e-3


def langley(figure):
    conditions = {
        "015": (0.15, -3.0, 0.0064),
        "030": (0.301, -4.04, 0.00649),
        "035": (0.35, -5.7, 0.0064),
    }
    for ax, (name, (advance_ratio, shaft, ct)) in zip(
        figure.subplots(1, 3), conditions.items(), strict=True
    ):
        rows = rotors.table(f"langley_inflow/inflow_mu{name}.csv")
        rows = rows[
            (rows["r_over_R"] >= 0.4)
            & (rows["r_over_R"] <= 1.1)
            & np.isfinite(rows["w_up_over_tip_speed"])
        ]
        radius, azimuth, measured = (
            rows["r_over_R"],
            np.radians(rows["psi_deg"]),
            -rows["w_up_over_tip_speed"],
        )
        solution = jaxwake.solve(rotors.langley(advance_ratio, shaft, ct), tolerance=TOLERANCE)
        # One chord above the plane of the tips.
        height = 0.0767 + 0.94 * np.sin(np.radians(solution.flap_deg[0]))
        points = np.stack(
            [radius * np.cos(azimuth), radius * np.sin(azimuth), 0 * radius + height], 1
        )
        ours = -solution.mean_velocity(0.8606 * points)[:, 2] / solution.system.scales.speed
        models = {"free wake": ours} | linear_inflow(
            ct, advance_ratio, -np.radians(shaft), radius, azimuth
        )
        errors = (
            f"{key} {np.sqrt(np.mean((value - measured) ** 2)):.4f}"
            for key, value in models.items()
        )
        print(
            f"μ = {advance_ratio} ({int(solution.iterations)} passages): RMS error:",
            ", ".join(errors),
        )
        for key, marker in ("Pitt–Peters", "x"), ("free wake", "o"):
            ax.plot(measured, models[key], marker, ms=3, label=key)
        ax.axline((0, 0), slope=1, color="k", lw=0.5)
        ax.set(title=f"μ = {advance_ratio}", xlabel="measured inflow ratio", ylabel="computed")
    ax.legend()


def hart2(figure):
    loads, heights = figure.subplots(1, 2)
    solution = jaxwake.solve(rotors.hart2(), tolerance=TOLERANCE)
    data = (
        jaxwake.simulate(solution.case, 1, start=solution, steps_per_revolution=144)
        .to_dataset()
        .isel(rotor=0)
    )
    blade, measured = (
        data.isel(blade=0).sortby(data.azimuth[:, 0]),
        rotors.table("hart2_baseline/airloads_r087.csv"),
    )
    force = np.array([np.interp(0.87, blade.r_over_R, row) for row in blade.normal_force.data])
    series = {
        "measured": (measured["psi_deg"], measured["CnM2"]),
        "free wake": (blade.azimuth.data, force / (0.5 * 1.2055 * 341.7**2 * 0.121)),
    }
    for name, (azimuth, values) in series.items():
        spectrum = np.fft.rfft(values)
        fast = np.fft.irfft(np.where(np.arange(len(spectrum)) > 10, spectrum, 0), len(values))
        loads.plot(azimuth, fast, lw=1, label=name)
        sides = (azimuth < 180, azimuth >= 180)
        peaks = [
            f"{np.abs(fast[s]).max():.3f} at {azimuth[s][np.abs(fast[s]).argmax()]:.0f}°"
            for s in sides
        ]
        print(f"{name}: mean CnM² {values.mean():.3f}; peaks above 10/rev:", " and ".join(peaks))
    loads.set(xlabel="azimuth [degree]", ylabel="CnM² above 10/rev at r/R = 0.87")
    loads.legend()

    seen = rotors.table("hart2_baseline/tip_vortex_positions.csv")
    tips = data.wake_position.isel(filament=-1, age=slice(55)).data[::6].reshape(-1, 55, 3)
    for i, (side, y) in enumerate((("advancing", 1.4), ("retreating", -1.4))):
        rows = seen[np.abs(seen["y_hub_m"] - y) < 0.05]
        heights.plot(
            rows["x_hub_m"], rows["z_hub_m"], "o", color=f"C{i}", label=f"{side}, y = {y} m"
        )
        before, after = tips[:, :-1], tips[:, 1:]
        crossing = (before[..., 1] - y) * (after[..., 1] - y) < 0
        before, after = before[crossing], after[crossing]
        cut = before + (after - before) * ((y - before[:, 1]) / (after - before)[:, 1])[:, None]
        heights.plot(cut[:, 0], cut[:, 2], ".", ms=2, color=f"C{i}")
    heights.set(xlabel="x [m]", ylabel="tip vortex height z [m]", xlim=(-1.6, 2))
    heights.legend()


def harrington_coaxial(figure):
    measured = rotors.table("harrington/hover.csv")
    errors = {"free wake": [], "momentum theory": []}
    for ax, (number, speed, thrusts) in zip(
        figure.subplots(1, 2),
        ((1, 152.4, (0.0025, 0.005)), (2, 119.48, (0.004, 0.0068))),
        strict=True,
    ):
        rows = measured[(measured["rotor"] == number) & (measured["configuration"] == "coaxial")]
        rows = rows[rows["tip_speed_m_s"] == speed]
        ax.plot(rows["CQ"], rows["CT"], "ko", label="measured")
        faired = np.polyval(np.polyfit(rows["CT"] ** 1.5, rows["CQ"], 2), np.array(thrusts) ** 1.5)
        # Momentum theory sees the pair as one rotor with all four blades.
        merged = rotors.harrington(number, False, speed).set({"rotor.blades": 4})
        ct, cq = np.array(
            [momentum_theory(merged.set({"controls.collective_deg": p})) for p in range(2, 14)]
        ).T
        torques = {"momentum theory": np.interp(thrusts, ct, cq), "free wake": []}
        for thrust in thrusts:
            guess = {
                "trim.ct": thrust,
                "controls.collective_deg": np.interp(thrust, ct, range(2, 14)) + 0.5,
            }
            solution = jaxwake.solve(
                rotors.harrington(number, True, speed).set(guess),
                tolerance=3 * TOLERANCE,
                max_steps=40,
            )
            print(
                f"rotor {number}, CT {thrust}: CQ {solution.cq:.3e} "
                f"after {int(solution.iterations)} passages"
            )
            torques["free wake"].append(float(solution.cq))
        for name, values in torques.items():
            ax.plot(values, thrusts, "s" if name == "free wake" else "x", label=name)
            errors[name].append(100 * (values / faired - 1))
        ax.set(title=f"rotor {number}", xlabel="CQ", ylabel="CT")
    ax.legend()
    for name, values in errors.items():
        print(f"{name}: torque at equal thrust {spread(values)}")


def ramps(figure):
    ax = figure.subplots()
    pitch, summary = (
        rotors.table("carpenter_fridovich/pitch.csv"),
        rotors.table("carpenter_fridovich/summary.csv"),
    )
    for i, row in enumerate(summary):
        ramp = pitch[pitch["case"] == row["case"]]
        times = np.linspace(0, ramp["t_s"][-1], 11)
        table = np.stack([times, np.interp(times, ramp["t_s"], ramp["collective_deg"])], 1)
        case = rotors.carpenter_fridovich(row["initial_rpm"], table)
        steady = jaxwake.solve(case.set({"controls.collective_deg": 12})).ct
        history = jaxwake.simulate(case, int((times[-1] + 1.2) * row["initial_rpm"] / 60))
        ratio = history.hubs[0].thrust / np.pi / steady
        measured = row["CT_peak"] / row["CT_steady"]
        print(
            f"case {row['case']}: overshoot {ratio.max():.2f}, measured {measured:.2f}; "
            f"steady CT {steady:.5f}"
        )
        ax.plot(
            history.times / history.system.scales.omega,
            ratio,
            color=f"C{i}",
            label=f"{row['nominal_rate_deg_s']}°/s",
        )
        ax.plot(row["t_peak_s"], measured, "o", color=f"C{i}")
    ax.axhline(1, color="k", ls=":", label="momentum theory: no overshoot")
    ax.set(xlabel="time [s]", ylabel="thrust over its steady value")
    ax.legend()


def descent(figure):
    """The pitch is adjusted after each revolution to hold the thrust, as in the experiment."""
    ax, rows = figure.subplots(), rotors.table("castles_gray/descent.csv")
    rows, target = rows[(rows["CT"] == 0.004) & (rows["run"] != 34)], 0.004
    ax.plot(rows["lambda_z"], rows["theta75_deg"], "k.", label="measured")
    rates, means, pitch = [0.6, 1.2, 1.6, 2.1], [], 9.0
    hover = history = jaxwake.solve(rotors.castles_gray().set({"trim.ct": target}))
    print(f"hover: pitch {hover.controls['collective_deg']:.1f}°")
    for rate in rates:
        case, pitches = (
            rotors.castles_gray().set({"flight.climb_ratio": -rate * np.sqrt(target / 2)}),
            [],
        )
        for _ in range(10):
            history = jaxwake.simulate(
                case.set({"controls.collective_deg": pitch}), 1, start=history
            )
            pitch += 0.7 * np.degrees((target - float(history.ct)) / (0.05 * 5.9 / 6))
            pitches.append(pitch)
        means.append(np.mean(pitches[5:]))
        print(
            f"descent at {rate} of the hover inflow: "
            f"pitch {means[-1]:.1f}° ± {np.std(pitches[5:]):.1f}°"
        )
    ax.plot(
        np.r_[0, rates], np.r_[hover.controls["collective_deg"], means], "o-", label="free wake"
    )
    ax.set(xlabel="descent speed over hover inflow", ylabel="pitch for CT = 0.004 [degree]")
    ax.legend()
