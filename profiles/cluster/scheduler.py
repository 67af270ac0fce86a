"""Submitting, watching and cancelling jobs for Snakemake's cluster-generic executor.

A job writes its own exit code to a file. So the scheduler is only asked whether it still knows the job,
which needs no accounting database, and still catches a job that was killed for its memory or time.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import time
import uuid
from pathlib import Path

FOLDER = Path(".snakemake/cluster").resolve()
# A shared file system may show the exit code late, and a scheduler may not answer for a moment.
GRACE_SECONDS = float(os.environ.get("SCENEVAL_GRACE_SECONDS", "90"))
# For a job that states no run time: an hour, which short queues commonly allow.
DEFAULT_MINUTES = 60
# For a job that states no memory: room for Python and the libraries, with a small study's data.
DEFAULT_MEGABYTES = 2000

SUBMIT = {
    "slurm": "sbatch --parsable -J {name} -c {threads} --mem={memory}M -t {minutes} -o {log}",
    "pbs": "qsub -V -N {name} -l select=1:ncpus={threads}:mem={memory}mb -l walltime={clock} -j oe -o {log}",
    "sge": "qsub -terse -V -cwd -S /bin/sh -N {name} -l h_vmem={memory_each}M,h_rt={clock} -j y -o {log}",
    "lsf": "bsub -J {name} -n {threads} -R span[hosts=1] -R rusage[mem={memory}MB] "
    "-M {memory}MB -W {minutes} -o {log}",
}
QUERY = {"slurm": "squeue -h -o %T -j", "pbs": "qstat", "sge": "qstat -j", "lsf": "bjobs -noheader -o stat"}
CANCEL = {"slurm": "scancel", "pbs": "qdel", "sge": "qdel", "lsf": "bkill"}


def scheduler():
    name = os.environ.get("SCENEVAL_SCHEDULER", "")
    if name not in SUBMIT:
        sys.exit(f"set SCENEVAL_SCHEDULER to one of {', '.join(SUBMIT)}")
    return name


def submit(jobscript):
    job = json.loads(re.search(r"^# properties = (.*)", Path(jobscript).read_text(), re.MULTILINE)[1])
    FOLDER.mkdir(parents=True, exist_ok=True)
    script = FOLDER / f"{uuid.uuid4().hex}.sh"
    code = shlex.quote(str(script.with_suffix(".exit")))
    script.write_text(
        f"#!/bin/sh\ncd {shlex.quote(str(Path.cwd()))}\n{shlex.quote(jobscript)}\necho $? > {code}\n"
    )
    script.chmod(0o755)
    threads, minutes = job.get("threads", 1), int(job["resources"].get("runtime", DEFAULT_MINUTES))
    memory = int(job["resources"].get("mem_mb", DEFAULT_MEGABYTES))
    fields = {
        "name": job.get("rule", "group"),
        "threads": threads,
        "memory": memory,
        "memory_each": -(-memory // threads),
        "minutes": minutes,
        "clock": f"{minutes // 60:02}:{minutes % 60:02}:00",
        "log": script.with_suffix(".log"),
    }
    command = [word.format(**fields) for word in SUBMIT[scheduler()].split()]
    command += ["-pe", "smp", str(threads)] * (scheduler() == "sge" and threads > 1)
    command += [*shlex.split(os.environ.get("SCENEVAL_SUBMIT_FLAGS", "")), str(script)]
    answer = subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout
    identifier = re.search(r"Job <(\d+)>" if scheduler() == "lsf" else r"^(\d[\w.-]*)", answer, re.MULTILINE)[1]
    (FOLDER / f"{identifier}.job").write_text(str(script))
    print(identifier)


def is_listed(identifier):
    answer = subprocess.run([*QUERY[scheduler()].split(), identifier], text=True, capture_output=True)
    return answer.returncode == 0 and answer.stdout.strip() not in ("", "DONE", "EXIT")


def status(identifier):
    record = FOLDER / f"{identifier}.job"
    code = Path(record.read_text()).with_suffix(".exit") if record.exists() else None
    if code is None:
        print("failed")
    elif code.exists() and (text := code.read_text().strip()):
        print("success" if text == "0" else "failed")
    else:
        if is_listed(identifier):
            record.touch()
        print("running" if time.time() - record.stat().st_mtime < GRACE_SECONDS else "failed")


def cancel(*identifiers):
    subprocess.run([CANCEL[scheduler()], *identifiers], check=True)


if __name__ == "__main__":
    {"submit": submit, "status": status, "cancel": cancel}[sys.argv[1]](*sys.argv[2:])
