"""`sceneval run`: Snakemake, with a progress bar in place of its log."""

import json
import os
import re
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from sceneval.cli.configs import config_file
from sceneval.config.loading import read_yaml
from sceneval.errors import ConfigError
from sceneval.plan.freshness import NOT_TOUCHED, closing_message
from sceneval.plan.home import HOME, snakefile
from sceneval.plan.startup import COMMAND_VARIABLE, FAILURE_ADVICE, RESULTS_NOTICE, STAMPS_NOTICE

_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
_TAKE_A_CONFIG = ("--profile", "--workflow-profile", "--configfile", "--configfiles")
_TARGETS = ("all", "benchmark_tree", "reference", "runs", "table1", "verdict", "figures", "html_report")
LINES_KEPT = 40


def snakemake_command(arguments: list[str], cores: str) -> list[str]:
    flags, given = list(arguments), None
    for at, word in enumerate(flags):
        is_config = word.endswith(_CONFIG_SUFFIXES)
        is_target = word.startswith("results/") or ("=" in word and not (is_config and Path(word).is_file()))
        is_target |= word in _TARGETS and not Path(word, "config.yaml").exists()
        is_named = is_config and (at == 0 or flags[at - 1] not in _TAKE_A_CONFIG)
        is_folder = flags[at - 1] in ("-n", "--dry-run") and Path(word, "config.yaml").is_file()
        if not is_target and (is_named or is_folder or (at == 0 and not word.startswith("-"))):
            given = Path(flags.pop(at))
            break
    for at, word in enumerate(flags[:-1]):
        shipped = HOME / "profiles" / flags[at + 1]
        if word == "--profile" and not Path(flags[at + 1]).exists() and shipped.is_dir():
            flags[at + 1] = str(shipped)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(snakefile())]
    has_own = any(flag.startswith("--configfile") for flag in flags)
    if given and has_own:
        raise ConfigError(f"give {given} after --configfile too, before the files that override it")
    if not has_own:
        config = config_file(given)
        read_yaml(config)  # Our message names the line, and Snakemake's does not.
        command += ["--configfile", str(config)]
    return [*command, "--cores", cores, "--nocolor", *flags]


class _Log:
    """What Snakemake said, as far as it is needed when the run ends."""

    def __init__(self) -> None:
        self.last: deque[str] = deque(maxlen=LINES_KEPT)
        self.results: str | None = None
        self.stamps: list[str] = []
        self.steps = 0
        self.is_up_to_date = self.is_locked = self.is_untouched = False

    def follow(self, lines: Iterable[str], console: Console) -> None:
        columns = (
            TextColumn("{task.description:<20}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
        )
        with Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
        ) as bar:
            task, tenths = bar.add_task("checking", total=None), 0
            for line in lines:
                if line.startswith(STAMPS_NOTICE):
                    self.results, self.stamps = json.loads(line.removeprefix(STAMPS_NOTICE))
                    continue
                self.last.append(line)
                self.is_untouched |= NOT_TOUCHED in line
                self.is_up_to_date |= line.startswith("Nothing to be done")
                self.is_locked |= "cannot be locked" in line
                if line.startswith("sceneval: note:"):
                    console.out(line.rstrip(), highlight=False)
                elif started := re.match(r"(?:local)?rule (\w+):", line):
                    bar.update(task, description=started[1].replace("_", " "))
                elif done := re.match(r"(\d+) of (\d+) steps", line):
                    self.steps, total = map(int, done.groups())
                    bar.update(task, completed=self.steps, total=total)
                    if not console.is_terminal and 10 * self.steps // total > tenths:
                        tenths = 10 * self.steps // total
                        console.out(f"{self.steps} of {total} jobs done", highlight=False)

    def reason(self) -> str:
        """Our own closing message if there is one; otherwise the end of Snakemake's."""
        if self.is_locked:
            return (
                "sceneval: error: another run holds this study, or one was killed. If none is running, add "
                "--unlock once."
            )
        text = "".join(self.last)
        if FAILURE_ADVICE in text and (start := text.rfind("\n\nsceneval: error:")) >= 0:
            return text[start : text.index(FAILURE_ADVICE) + len(FAILURE_ADVICE)].strip()
        # Before any job, ours is the last message. After a job that left none, Snakemake's tells most.
        return text[max(text.rfind("sceneval: error:"), 0) if self.results is None else 0 :].rstrip()


def run_study(arguments: list[str], cores: str) -> int:
    log, console = _Log(), Console(stderr=True)
    command = snakemake_command(arguments, cores)
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, errors="replace", env={**os.environ, COMMAND_VARIABLE: "1"}
    ) as process:
        # Ctrl-C reaches Snakemake too, which needs a moment to cancel its jobs and release its lock.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: process.send_signal(signal.SIGINT))
        log.follow(process.stderr or (), console)
    finished = any(line.startswith("localrule all:") for line in log.last) or log.is_up_to_date
    if process.returncode:
        print(log.reason(), file=sys.stderr)
    elif finished and log.results and Path(log.results, "report.html").exists():
        print(closing_message(os.path.relpath(log.results), log.stamps))
    elif not log.steps and not log.is_untouched:
        print(
            "".join(line for line in log.last if not line.startswith((RESULTS_NOTICE, "Using "))),
            end="",
            file=sys.stderr,
        )
    return process.returncode
