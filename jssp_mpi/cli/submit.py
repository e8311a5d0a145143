import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from jssp_mpi.errors import InputError


def command(
    manifest: Annotated[Path, typer.Argument(help="The study's manifest.")],
    sbatch_options: Annotated[
        list[str] | None, typer.Argument(help="More for sbatch, after --: -- --mem=4G --qos long")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="The results file.")] = None,
    nodes: Annotated[int | None, Option("--nodes", "-N", min=1, help="Nodes.")] = None,
    ntasks: Annotated[
        int | None, Option("--ntasks", "--tasks", "-n", min=1, help="Ranks in all.")
    ] = None,
    ntasks_per_node: Annotated[int | None, Option(min=1, help="Ranks on each node.")] = None,
    cpus_per_task: Annotated[
        int | None, Option("--cpus-per-task", "--cpus", "-c", min=1, help="CPUs for each rank.")
    ] = None,
    time: Annotated[
        str | None, Option("--time", "-t", help="Each job's limit: 90, 1:30:00 or 2-12.")
    ] = None,
    partition: Annotated[str | None, Option("--partition", "-p", help="The queue.")] = None,
    account: Annotated[str | None, Option("--account", "-A", help="Whom to charge.")] = None,
    job_name: Annotated[
        str | None, Option("--job-name", "-J", help="Default: the manifest's name.")
    ] = None,
    threads: Annotated[int | None, Option(min=1, help="Threads of each rank.")] = None,
    launcher: Annotated[
        str | None, Option(help="What starts the ranks. Default: srun, with the MPI's --mpi.")
    ] = None,
    setup: Annotated[
        list[str] | None, Option(help="A line of shell to run first, like 'module load openmpi'.")
    ] = None,
    max_requeues: Annotated[int, Option(min=0, help="Give up after this many requeues.")] = 100,
    dry_run: Annotated[bool, Option("--dry-run", help="Only print the script.")] = False,
) -> None:
    """Submit a study to SLURM, as a job that requeues itself until the study is done."""
    from jssp_mpi.experiment.backlog import choices_of
    from jssp_mpi.experiment.slurm.script import Allocation, batch_script, group_options
    from jssp_mpi.experiment.slurm.submit import default_launcher, submit
    from jssp_mpi.manifest.loading import load_manifest
    from jssp_mpi.storage.disk import beside, real_path
    from jssp_mpi.storage.lock import running_job
    from jssp_mpi.storage.writer import finished_runs

    experiment = load_manifest(manifest)
    results = (output or experiment.output).absolute()
    # A refusal is better met now than after hours in the queue.
    finished_runs(results, experiment.study, choices_of(experiment))
    try:
        starter = default_launcher() if launcher is None else shlex.split(launcher)
    except ValueError as error:
        raise InputError(f"--launcher {launcher!r}: {error}") from error
    allocation = Allocation(
        job_name or "".join(filter(str.isprintable, manifest.stem)) or "jssp-mpi",
        *(nodes, ntasks, ntasks_per_node, cpus_per_task),
        *(time, partition, account),
        group_options(sbatch_options or ()),
    )
    run = [sys.executable, "-m", "jssp_mpi", str(manifest.absolute()), "-o", str(results)]
    if threads is not None:
        run += ["--threads", str(threads)]
    script = batch_script(allocation, starter, run, Path.cwd(), setup or (), max_requeues)
    if dry_run:
        typer.echo(script, nl=False)
        return
    if running := running_job(real_path(results)):
        # Not an error: from a login node, a job that has just died looks alive.
        warning = f"{running} is writing {results}; the new job is refused if that one still runs"
        typer.echo(f"warning: {warning}", err=True)
    path = beside(results, "sbatch")
    job = submit(script, path)
    typer.echo(f"Submitted {path} as job {job}. To follow it:", err=True)
    typer.echo(f"  jssp-mpi status {shlex.quote(str(results))}", err=True)
    typer.echo(job)
