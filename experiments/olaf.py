"""Runs a case with OLAF, through OpenFAST's `aerodyn_driver` (version 5), on Linux.

The settings are those of "Working with OLAF" in OpenFAST's documentation: steps of 6°, a wake of
four diameters and ten turns at least, of which one diameter is free, and cores of 0.6 of the
spacing that grow with age. The blade and its polars are read off the case.
"""

import os
import subprocess
import time
from pathlib import Path

import numpy as np

from jaxwake.case.airfoils import polar_along_span

STEPS = 60  # in a revolution
NODES = 19  # along the blade, as in NREL's model of the 5 MW turbine
ANGLES = np.r_[-180:-30:10, -30:30:0.5, 30:181:10]


def entries(text, **values):
    """A line for each word: AeroDyn reads them by position, and wants a value before a name."""
    lines = []
    for word in text.split():
        name, _, value = word.partition("=")
        lines.append("----" if word == "-" else f"{values.get(name, value or 'default')} {name}")
    return "\n".join(lines) + "\n"


def rows(*columns):
    return "".join(" ".join(f"{x:.8g}" for x in row) + "\n" for row in zip(*columns, strict=True))


def write_blade(folder, case):
    """A rotor is a turbine that pushes the air downwind, so its section must be symmetric."""
    radius, chord, twist = (case[f"rotor.{key}"] for key in ("radius", "chord", "twist_deg"))
    span = np.linspace(case.blueprint.system().rotors[0].blade.edges[0], 1, NODES)
    chord = np.interp(span, *chord.T) if np.ndim(chord) else np.full(NODES, chord)
    twist = np.interp(span, *twist.T) if np.ndim(twist) else twist * (span - 0.75)
    speed = span * radius * case["rotor.rpm"] * np.pi / 30
    polar = polar_along_span(case["rotor.airfoil"], case.blueprint.airfoils[0], span)
    conditions = (
        speed / case["flight.speed_of_sound"],
        speed * chord / case["flight.kinematic_viscosity"],
    )
    tables = np.array(polar.coefficients(np.radians(ANGLES)[:, None], *conditions))
    tables[:, -1] = tables[:, 0]
    head = "InterpOrd=1 NonDimArea=1 NumCoords=0 BL_file=none NumTabs=1 Re=1 UserProp=0"
    head = entries(f"{head} InclUAdata=False NumAlf={len(ANGLES)}")
    for node in range(NODES):
        (folder / f"polar{node}.dat").write_text(head + rows(ANGLES, *tables[:, :, node]))
    zero = np.zeros(NODES)
    columns = radius * (span - span[0]), zero, zero, zero, twist, chord, 1 + np.arange(NODES)
    names = "BlSpn BlCrvAC BlSwpAC BlCrvAng BlTwist BlChord BlAFID\n" + "(-) " * 7 + "\n"
    (folder / "blade.dat").write_text(entries(f"- - - NumBlNds={NODES}") + names + rows(*columns))
    return radius * span[0]


def write_aerodyn(folder, blades):
    text = entries("""
        - - - Echo=False DTAero Wake_Mod=3 TwrPotent=0 TwrShadow=0 TwrAero=False CavitCheck=False
        NacelleDrag=False CompAA=False AA_InputFile=none - AirDens KinVisc SpdSound Patm Pvap
        - BEM_Mod=1 - Skew_Mod=0 SkewMomCorr=False SkewRedistr_Mod SkewRedistrFactor - TipLoss=True
        HubLoss=True TanInd=True AIDrag=False TIDrag=False IndToler MaxIter=100 - SectAvg=False
        SectAvgWeighting SectAvgNPoints SectAvgPsiBwd SectAvgPsiFwd - DBEMT_Mod=0 tau1_const=4
        - OLAFInputFileName=olaf.dat - AoA34=True UA_Mod=0 FLookup=True IntegrationMethod=3
        UAStartRad=0 UAEndRad=1 - AFTabMod=1 InCol_Alfa=1 InCol_Cl=2 InCol_Cd=3 InCol_Cm=4
        InCol_Cpmin=0""")
    text += entries(f"NumAFfiles={NODES} AFNames=polar0.dat")
    text += "".join(f"polar{node}.dat\n" for node in range(1, NODES))
    text += entries("- UseBlCm=True" + " ADBlFile=blade.dat" * max(blades, 3))
    text += entries("""
        - VolHub=0 HubCenBx=0 - VolNac=0 NacCenB=0,0,0 NacArea=0,0,0 NacCd=0,0,0 NacDragAC=0,0,0
        - TFinAero=False TFinFile=none - NumTwrNds=0 - - - SumPrint=False NBlOuts=0 BlOutNd=1
        NTwOuts=0 TwOutNd=1""")
    (folder / "aerodyn.dat").write_text(text + 'OutList\n"RtAeroFxh"\n"RtAeroMxh"\nEND\n')


def write_olaf(folder, panels, free, eddy_viscosity):
    text = f"""
        - - - IntMethod DTfvw FreeWakeStart FullCircStart - CircSolvMethod CircSolvConvCrit
        CircSolvRelaxation CircSolvMaxIter PrescribedCircFile=none - - - nNWPanels={panels}
        nNWPanelsFree={free} nFWPanels=0 nFWPanelsFree FWShedVorticity - DiffusionMethod
        RegDeterMethod=3 RegFunction WakeRegMethod=3 WakeRegFactor=0.6 WingRegFactor=0.6
        CoreSpreadEddyVisc={eddy_viscosity} - TwrShadowOnWake ShearModel - VelocityMethod
        TreeBranchFactor PartPerSegment - - WrVTk=0 nVTKBlades=0 VTKCoord=1 VTK_fps=0 nGridOut=0
        - -"""
    (folder / "olaf.dat").write_text(entries(text))


def write_driver(folder, case, hub, wind, revolutions):
    period, radius = 60 / case["rotor.rpm"], case["rotor.radius"]
    pitch = case.blueprint.value("controls.collective_deg")
    text = f"""
        - - - Echo=False MHK=0 AnalysisType=1 TMax={revolutions * period} DT={period / STEPS}
        AeroFile=aerodyn.dat - FldDens={case["flight.density"]}
        KinVisc={case["flight.kinematic_viscosity"]} SpdSound={case["flight.speed_of_sound"]}
        Patm=1e5 Pvap=1700 WtrDpth=0 - CompInflow=0 InflowFile=none HWindSpeed={wind}
        RefHt={20 * radius} PLExp=0 - CompSeaSt=0 SeaStFile=none - NumTurbines=1 -
        BasicHAWTFormat(1)=True BaseOriginInit(1)=0,0,0 NumBlades(1)={case["rotor.blades"]}
        HubRad(1)={hub} HubHt(1)={20 * radius} Overhang(1)=0 ShftTilt(1)=0
        Precone(1)={-case["rotor.precone_deg"]} Twr2Shft(1)=0 - BaseMotionType(1)=0
        DegreeOfFreedom(1)=1 Amplitude(1)=0 Frequency(1)=0 BaseMotionFileName(1)=none
        NacYaw(1)={case["flight.yaw_deg"]} RotSpeed(1)={case["rotor.rpm"]}
        BldPitch(1)={pitch} - TimeAnalysisFileName=none - NumCases=0 - -
        - OutFmt="ES15.8E2" OutFileFmt=1 WrVTK=0 WrVTK_Type=1 VTKHubRad=1 VTKNacDim=0,0,0,1,1,1"""
    (folder / "run.dvr").write_text(entries(text))


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def run(driver, core, folder, case, wind, convection, eddy_viscosity):
    """The CPU time at the end of each revolution, and the mean thrust and torque over it.

    The wake moves at `convection` in m/s. Four revolutions after the starting vortex has left it,
    a turbine's loads no longer change.
    """
    per_diameter = 2 * case["rotor.radius"] / convection * case["rotor.rpm"] / 60 * STEPS
    panels = max(round(4 * per_diameter), 10 * STEPS)
    revolutions = -(-panels // STEPS) + 4
    write_aerodyn(folder, case["rotor.blades"])
    write_olaf(folder, panels, round(per_diameter), eddy_viscosity)
    write_driver(folder, case, write_blade(folder, case), wind, revolutions)
    output, log, seen = folder / "run.out", folder / "log", [(0, 0.0)]
    unbuffered = os.environ | {"GFORTRAN_UNBUFFERED_ALL": "1"}
    with log.open("w") as stream:
        process = subprocess.Popen([driver, "run.dvr"], cwd=folder, stdout=stream, env=unbuffered)
        os.sched_setaffinity(process.pid, {core})
        while process.poll() is None:
            lines = output.read_bytes().count(b"\n") if output.exists() else 0
            seen.append((lines, cpu_seconds(process)))
            time.sleep(0.25)
    if process.returncode:
        raise SystemExit(log.read_text()[-2000:])
    lines = output.read_text().splitlines()
    header = next(i for i, line in enumerate(lines) if line.split()[:1] == ["Time"])
    table = np.loadtxt(lines[header + 2 :])[: revolutions * STEPS]
    columns = [lines[header].split().index(name) for name in ("RtAeroFxh", "RtAeroMxh")]
    loads = np.abs(table[:, columns].reshape(revolutions, STEPS, 2).mean(axis=1))
    return np.interp(
        header + 2 + STEPS * np.arange(1, revolutions + 1), *zip(*seen, strict=True)
    ), loads
