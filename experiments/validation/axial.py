"""Steady axial flow: hover, ground effect, turbines and a propeller."""

import numpy as np
import rotors
from simple_models import momentum_theory

import jaxwake


def sweep(case, key, values):
    """Solutions along a sweep, each started from the one before."""
    solutions = []
    for value in values:
        start = solutions[-1] if solutions and solutions[-1].converged else None
        solutions.append(jaxwake.solve(case.set({key: value}), start=start, max_steps=80))
    return solutions


def both_models(case, key, values):
    """Arrays of (CT, CQ) along a sweep."""
    wake = np.array([[s.ct, s.cq] for s in sweep(case, key, values)]).T
    return {
        "free wake": wake,
        "momentum theory": np.array([momentum_theory(case.set({key: v})) for v in values]).T,
    }


def torque_errors(computed, ct, cq):
    """Percent errors in torque at the measured thrusts; CQ is nearly linear in CT^1.5."""
    return 100 * (np.interp(ct**1.5, computed[0] ** 1.5, computed[1]) / cq - 1)


def spread(errors):
    errors = np.concatenate(errors)
    return f"{np.abs(errors).mean():.1f}% (mean {errors.mean():+.1f}%)"


STYLES = {"free wake": "-", "momentum theory": ":"}


def knight_hefner(figure):
    left, right = figure.subplots(1, 2)
    measured, pitches = rotors.table("knight_hefner/hover.csv"), np.arange(3.0, 12)
    thrust, torque = {name: [] for name in STYLES}, {name: [] for name in STYLES}
    for blades in 2, 3, 4, 5:
        rows, colour = measured[measured["blades"] == blades], f"C{blades - 2}"
        left.plot(rows["collective_deg"], rows["CT"], "o", color=colour, label=f"{blades} blades")
        right.plot(rows["CQ"], rows["CT"], "o", color=colour)
        rows = rows[(rows["collective_deg"] >= 4) & (rows["collective_deg"] <= 10)]
        for name, computed in both_models(
            rotors.knight_hefner(blades), "controls.collective_deg", pitches
        ).items():
            left.plot(
                pitches,
                computed[0],
                STYLES[name],
                color=colour,
                label=name if blades == 5 else None,
            )
            right.plot(computed[1], computed[0], STYLES[name], color=colour)
            thrust[name].append(
                100 * (np.interp(rows["collective_deg"], pitches, computed[0]) / rows["CT"] - 1)
            )
            torque[name].append(torque_errors(computed, rows["CT"], rows["CQ"]))
    left.set(xlabel="collective [degree]", ylabel="CT")
    right.set(xlabel="CQ", ylabel="CT")
    left.legend()
    for name in STYLES:
        print(
            f"{name}: thrust {spread(thrust[name])}, torque at equal thrust {spread(torque[name])}"
        )


def caradonna_tung(figure):
    span, path = figure.subplots(1, 2)
    thrust, lift, vortex = (
        rotors.table(f"caradonna_tung/{n}.csv") for n in ("thrust", "sectional_cl", "tip_vortex")
    )
    pitches = 5, 8, 12
    for i, solution in enumerate(
        sweep(rotors.caradonna_tung(), "controls.collective_deg", pitches)
    ):
        pitch, colour = pitches[i], f"C{i}"
        now = solution.to_dataset().isel(rotor=0, frame=0, blade=0)
        rows = lift[lift["collective_deg"] == pitch]
        span.plot(now.r_over_R, now.cl, color=colour, label=f"{pitch}°")
        span.plot(rows["r_over_R"], rows["cl"], "o", color=colour)
        tip = now.wake_position.isel(filament=-1).data / 1.143
        radius, depth = np.hypot(tip[:, 0], tip[:, 1]), tip[0, 2] - tip[:, 2]
        rows = vortex[(vortex["collective_deg"] == pitch) & (vortex["wake_age_deg"] <= 360)]
        misses = []
        for ours, column in (radius, "r_over_R"), (depth, "z_below_over_R"):
            path.plot(now.age[:39], ours[:39], color=colour)
            path.plot(rows["wake_age_deg"], rows[column], ".", color=colour)
            misses.append(
                np.nanmax(np.abs(np.interp(rows["wake_age_deg"], now.age, ours) - rows[column]))
            )
        ct = thrust["CT"][(thrust["collective_deg"] == pitch) & (thrust["rpm"] == 1250)][0]
        print(
            f"{pitch}°: CT {100 * (solution.ct / ct - 1):+.1f}% (momentum theory "
            f"{100 * (momentum_theory(solution.case)[0] / ct - 1):+.1f}%); tip vortex within "
            f"{misses[0]:.3f} R in radius and {misses[1]:.3f} R in depth"
        )
    span.set(xlabel="r/R", ylabel="cl")
    path.set(xlabel="wake age [degree]", ylabel="tip vortex: r/R (above) and depth/R (below)")
    span.legend()


def harrington_single(figure):
    measured, pitches = rotors.table("harrington/hover.csv"), np.array([2, 4, 6, 8, 10, 12.0])
    measured = measured[(measured["configuration"] != "coaxial") & (measured["CT"] > 0.0005)]
    errors = {name: [] for name in STYLES}
    for number, ax in enumerate(figure.subplots(1, 2), start=1):
        own = measured[measured["rotor"] == number]
        for i, speed in enumerate(np.unique(own["tip_speed_m_s"])):
            rows = own[own["tip_speed_m_s"] == speed]
            ax.plot(rows["CQ"], rows["CT"], "o", color=f"C{i}", label=f"{speed:.0f} m/s")
            case = rotors.harrington(number, False, speed)
            for name, computed in both_models(case, "controls.collective_deg", pitches).items():
                ax.plot(
                    computed[1], computed[0], STYLES[name], color=f"C{i}", label=None if i else name
                )
                errors[name].append(torque_errors(computed, rows["CT"], rows["CQ"]))
        ax.set(title=f"rotor {number}", xlabel="CQ", ylabel="CT")
        ax.legend()
    for name in STYLES:
        print(f"{name}: torque at equal thrust {spread(errors[name])}")


def ground_effect(figure):
    ax, measured = figure.subplots(), rotors.table("ground_effect/knight_hefner_fixed_pitch.csv")
    heights = np.array([2, 1.5, 1, 0.5])
    images = (1 - 1 / 64) / (1 - 1 / (4 * heights) ** 2)
    ax.plot(heights, images, "k:", label="image source")
    for i, pitch in enumerate((8, 10)):
        case = rotors.knight_hefner(4).set({"rotor.rpm": 900, "controls.collective_deg": pitch})
        solutions = [
            jaxwake.solve(case.set({"flight.ground_height": 0.762 * h}), max_steps=80)
            for h in heights
        ]
        ratio = np.array([solution.ct for solution in solutions]) / solutions[0].ct
        rows = measured[(measured["collective_deg"] == pitch) & (measured["height_over_R"] >= 0.5)]
        ax.plot(heights, ratio, color=f"C{i}", label=f"{pitch}°")
        ax.plot(rows["height_over_R"], rows["thrust_over_thrust_at_2R"], "o", color=f"C{i}")
        for name, ours in ("free wake", ratio), ("image source", images):
            errors = (
                np.interp(-rows["height_over_R"], -heights, ours) - rows["thrust_over_thrust_at_2R"]
            )
            print(f"{pitch}°, {name}: error at {rows['height_over_R']} R: {errors.round(3)}")
    ax.set(xlabel="height / R", ylabel="thrust over that at 2 R")
    ax.legend()


def turbines(figure):
    left, right = figure.subplots(1, 2)
    rows, case = rotors.table("nrel_phase_vi/torque.csv")[:3], rotors.phase_vi()
    speeds, measured = rows["wind_speed_m_s"], rows["torque_strain_gauge_N_m"]
    left.plot(speeds, measured, "ko", label="measured")
    for name, (_, cq) in both_models(case, "flight.speed", speeds).items():
        torque = -cq * 1.246 * np.pi * 5.029**5 * (71.9 * np.pi / 30) ** 2
        left.plot(speeds, torque, STYLES[name], label=name)
        print(
            f"Phase VI, {name}: torque error at {speeds} m/s: "
            f"{(100 * (torque / measured - 1)).round(1)}%"
        )
    left.set(title="NREL Phase VI", xlabel="wind speed [m/s]", ylabel="torque [N m]")

    ratios, rows = np.array([5, 6, 7.5, 9]), rotors.table("nrel_5mw/computed_cp_ct.csv")
    rows = rows[(rows["pitch_deg"] == 0) & (rows["tip_speed_ratio"] <= 10)]
    right.plot(rows["tip_speed_ratio"], rows["CP"], "k.", label="published map (computed)")
    for name, (ct, cq) in both_models(rotors.nrel_5mw(), "flight.tip_speed_ratio", ratios).items():
        right.plot(ratios, -2 * cq * ratios**3, STYLES[name], label=name)
        print(f"5 MW at 7.5, {name}: CP {-2 * cq[2] * 7.5**3:.3f}, CT {2 * ct[2] * 7.5**2:.3f}")
    right.set(title="NREL 5 MW", xlabel="tip-speed ratio", ylabel="CP")
    left.legend()
    right.legend()


def propeller(figure):
    rows, axes = rotors.table("apc_10x5/performance.csv"), figure.subplots(1, 2)
    for name, computed in both_models(
        rotors.apc_10x5(), "flight.advance_ratio_j", rows["J"]
    ).items():
        for ax, column, values in zip(
            axes, ("CT_prop", "CP_prop"), computed * [[np.pi**3 / 4], [np.pi**4 / 4]], strict=True
        ):
            ax.plot(rows["J"], values, STYLES[name], label=name)
            ax.plot(rows["J"], rows[column], "ko")
            ax.set(xlabel="J", ylabel=column)
            errors = 100 * np.abs(values - rows[column]) / rows[column].max()
            print(
                f"{name}: {column} within {errors.max():.1f}% of its peak; "
                f"{errors.mean():.1f}% on average"
            )
    axes[0].legend()


def resolution(figure):
    """The change in CT when the step is halved or the wake doubled."""
    ax, case = figure.subplots(), rotors.knight_hefner(2)
    changes = {"step 5°": {"wake.step_deg": 5}, "6 turns": {"wake.turns": 6}}
    changes |= {"32 stations": {"wake.stations": 32}, "9 filaments": {"wake.filaments": 9}}
    default = jaxwake.solve(case).ct
    percent = [float(100 * (jaxwake.solve(case.set(c)).ct / default - 1)) for c in changes.values()]
    ax.bar(list(changes), percent)
    ax.set_ylabel("change in CT [%]")
    print(", ".join(f"{name}: {value:+.2f}%" for name, value in zip(changes, percent, strict=True)))
