"""The line under each of the manual's tables: the command, the commit and the machine."""

import os
import platform
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Source:
    commit: str | None  # None outside a git checkout
    is_changed: bool

    @classmethod
    def of(cls, root: Path) -> "Source":
        """Prose and the tables themselves change no figure, so they do not count as a change."""

        def git(*words: str) -> str:
            return subprocess.run(
                ["git", *words], cwd=root, check=True, capture_output=True, text=True
            ).stdout

        if not (root / ".git").exists():
            return cls(None, True)
        changes = git("status", "--porcelain", "--untracked-files=all", "--", ":!docs", ":!*.md")
        return cls(git("rev-parse", "--short=7", "HEAD").strip(), bool(changes))


def machine() -> str:
    facts = Path("/proc/cpuinfo")  # Linux leaves `platform.processor()` empty
    named = re.search(r"^model name\s*: (.+)", facts.read_text(), re.M) if facts.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    processor = re.sub(r"\((R|TM)\)| \d+-Core| Processor| CPU| @.*", "", processor)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else psutil.cpu_count()
    return f"{processor}, {cores} core{'s' * (cores != 1)}, Python {platform.python_version()}"


def provenance(name: str, before: Source, after: Source, is_other_data: bool) -> str:
    """From the source as it was when the benchmark began, and when it ended."""
    if before.commit is None:
        commit = "an unknown commit"
    else:
        commit = f"commit {before.commit}" + ", with changed source" * (before.is_changed or after != before)
    data = ", on data that fails its checksum" * is_other_data
    return f"*`make bench ARGS={name}` at {commit}{data}. {machine()}.*"
