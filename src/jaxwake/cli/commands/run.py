import json
from functools import partial
from typing import Annotated

import typer

from jaxwake.cli.cases import audit_of, open_case, print_summary, write_dataset, write_outputs
from jaxwake.cli.options import CaseFile, Check, Device, Json, Out, Plot, Set
from jaxwake.cli.output import FAILED, INTERRUPTED, say
from jaxwake.errors import InputError


def command(
    case_file: CaseFile,
    revs: Annotated[int, typer.Option(min=1, help="Revolutions to march.")] = 10,
    keep: Annotated[int, typer.Option(min=1, help="Last revolutions to keep the wake of.")] = 1,
    float32: Annotated[bool, typer.Option("--float32", help="Use single precision.")] = False,
    check: Check = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the --out file, to --revs in all.")
    ] = False,
    checkpoint: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Update the --out file this often.")
    ] = 60,
    overrides: Set = None,
    device: Device = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """March a case in time; report means over the last revolution."""
    if resume and out is None:
        raise InputError("--resume goes on from a result file; name it with --out.")
    case = open_case(case_file, overrides, out, plot, device)

    from jaxwake.jobs.check import resolution_changes
    from jaxwake.jobs.simulate import simulate
    from jaxwake.results.history import History

    job = partial(simulate, keep=keep, dtype="float32" if float32 else "float64", progress=True)
    history: History | None
    if out is None:
        try:
            history = job(case, revs)
        except KeyboardInterrupt:
            say("interrupted; nothing was saved, since there is no --out.")
            raise typer.Exit(INTERRUPTED) from None
        summary = history.summary()
        write_outputs(history, None, plot)
    else:
        from jaxwake.jobs.long_run import LongRun

        run = LongRun(case, out, keep, checkpoint, resume)
        try:
            if revs > run.stored_revolutions:
                job(case, revs - run.stored_revolutions, start=run.stored, on_revolution=run.record)
        except KeyboardInterrupt:
            say(f"interrupted; {run.save_interrupted()}")
            raise typer.Exit(INTERRUPTED) from None
        dataset = run.dataset()
        summary = run.latest.summary() if run.latest else json.loads(dataset.attrs["summary"])
        write_dataset(dataset, out, plot)
        # A finished file has too little for an audit, so the run goes on for a revolution.
        history = run.latest or (job(case, 1, start=run.stored) if check else None)
    if check and history is not None and not summary["diverged"]:
        summary["check"] = resolution_changes(case, summary, partial(job, revolutions=revs))
        summary |= audit_of(history)
    print_summary(summary, as_json)
    if summary["diverged"]:
        raise typer.Exit(FAILED)
