"""What a job says when it ends."""

import shlex

import db
from pipeline.ingest import FileReport
from pipeline.jobs import RunSummary
from pipeline.text import count_of, first_few


def describe_file(report: FileReport) -> str:
    if report.is_skipped:
        return f"{report.path}: already ingested, skipped"
    replaced = f", replacing {report.replaced:,}" if report.replaced else ""
    return f"{report.path}: {count_of(report.rows, 'row')} of {report.kind}{replaced}"


def describe_run(summary: RunSummary) -> str:
    run, counts = summary.run, summary.counts
    failed = [note.flight for note in summary.errors if note.flight]
    if counts.limit_count:
        is_published = any(result.is_published for result in summary.flights)
        verb = "published" if is_published else "wrote to history"
        done = (
            f"{verb} {count_of(counts.limit_count, 'limit')} for "
            f"{count_of(counts.departure_count, 'departure')} of {count_of(counts.flight_count, 'flight')}"
        )
    elif failed:
        done = "no new limits"
    else:
        why = summary.why_nothing or "no flight has both fares and history, see the warnings"
        done = f"nothing to do: {why}"
    ending = f" Failed, with their old limits left in force: {first_few(failed)}." if failed else ""
    return f"Run {run.id} as of {run.as_of}: {done}.{ending}"


def command_line(*words: object, db_url: str | None = None) -> str:
    """A command to type next. It repeats --db when that was given, without the password."""
    flag = ["--db", db.display_url(db_url)] if db_url else []
    return shlex.join(["seatline", *map(str, words), *flag])
