"""How jobs take in files, the drop folder and the sources."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from db.results.runs import Note
from pipeline import steps
from pipeline.console import say
from pipeline.errors import InputError
from pipeline.fan_out import Runner
from pipeline.ingest import FileReport, find_files
from pipeline.ingest.finding_files import is_hidden
from pipeline.ingest.formats.parts import series_in
from pipeline.ingest.sources.reading import ingest_source
from pipeline.publishing.export import export_if_behind
from pipeline.run_summary import RunSummary


def ingest(runner: Runner, paths: Sequence[Path]) -> Iterator[FileReport]:
    for path in find_files(paths, runner.settings):
        yield runner.call(steps.load_file, path)


def load(runner: Runner, paths: Sequence[Path]) -> Iterator[FileReport]:
    """Ingest with no run after it. What a schedule or a stop takes off sale is exported at once."""
    kinds = set()
    try:
        for report in ingest(runner, paths):
            kinds.add(report.kind)
            yield report
    finally:  # the files before a bad one are stored
        is_due = runner.settings.export_to and kinds & {"schedule", "overrides"}
        if is_due and (done := runner.call(export_if_behind)):
            say(f"The controls have changed, so they were exported to {done.path}.")


def ingest_dropped(runner: Runner, summary: RunSummary, folder: Path, *, only_new: bool = False) -> None:
    """Nobody is there to mend a bad file, so it fails the job's outcome but stops nothing.

    With `only_new`, a file that is stored and has not been written to since is not even opened.
    """

    @contextmanager
    def reported(path: Path | None) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            summary.notes.append(Note("error", None, f"not ingested: {error}"))
            if path:
                runner.call(steps.refuse_file, path)

    paths, tables = list[Path](), list[Path]()
    with reported(None):
        files = (path for path in sorted(folder.iterdir()) if path.is_file() and not is_hidden(path))
        paths = [path for path in files if path.suffix not in (".part", ".tmp")]
        for label, parts in series_in([path.name for path in paths], is_packed=False).items():
            paths = [path for path in paths if path.name not in parts.values()] + [folder / label]
    known = runner.call(steps.untouched_files, paths) if only_new and paths else set()
    for path in sorted(set(paths) - known):
        with reported(path):
            tables += find_files([path], runner.settings)
    for path in find_files(tables, runner.settings):
        with reported(path):
            if runner.call(steps.was_undone, path):
                summary.warn(
                    f"{path} was taken back, so it is left out. Remove it, mend it or ingest it by name"
                )
            else:
                summary.add_file(runner.call(steps.load_file, path))


def read_sources(runner: Runner, summary: RunSummary, as_of: date | None, *, reconcile: bool) -> None:
    """As with a dropped file, the job goes on with what is stored if one fails."""
    for name in runner.settings.sources:
        try:
            summary.add_file(runner.call(ingest_source, name, as_of, reconcile))
        except InputError as error:
            summary.notes.append(Note("error", None, f"not ingested: {error}"))
