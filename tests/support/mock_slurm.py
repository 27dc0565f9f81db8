"""Shell stand-ins for SLURM's commands. Jobs run at once, on this machine."""

COMMANDS = {
    "sacct": "echo 'Slurm accounting storage is disabled' >&2; exit 1",
    "sacctmgr": "echo my_project",
    "sshare": "echo my_project",
    "sinfo": "echo PARTITION; echo 'short*'",
    "scontrol": "echo 'MinJobAge = 300 sec'; echo 'MaxArraySize = 1001'",
    "scancel": "true",
    "srun": 'while [ "${1#-}" != "$1" ]; do shift; done; exec "$@"',
    "sbatch": """
        for word; do case $word in --wrap=*) job=${word#--wrap=};; esac; done
        SLURM_JOB_ID=$$ sh -c "$job" >> "$0.log" 2>&1 && state=COMPLETED || state=FAILED
        echo "$$|$state" >> "$(dirname "$0")/queue"; echo $$""",
    "squeue": 'cat "$(dirname "$0")/queue"',
}


def install(folder, **changes):
    """Write the commands into `folder`. A change replaces one's script, or with None omits it."""
    folder.mkdir()
    (folder / "queue").touch()
    for name, script in (COMMANDS | changes).items():
        if script is not None:
            (folder / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / name).chmod(0o755)
    return folder
