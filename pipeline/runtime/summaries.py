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
    rejected = f"; {report.rejected:,} more rejected, see the view rejected_rows" if report.rejected else ""
    return (
        f"{report.path}: {count_of(report.rows - report.rejected, 'row')} of "
        f"{report.kind}{replaced}{rejected}"
    )


def describe_run(summary: RunSummary) -> str:
    run, counts, is_backfill = summary.run, summary.counts, summary.kind == "backfill"
    is_run = summary.kind == "run"
    failed = sorted({note.flight for note in summary.notes if note.severity == "error" and note.flight})
    if summary.kind == "backtest" and counts.departure_count:
        done = f"replayed {count_of(counts.departure_count, 'departure')}, stored in backtest_results"
    elif counts.limit_count:
        verb = "published" if any(result.is_published for result in summary.flights) else "wrote to history"
        solved = count_of(counts.departure_count, "departure reading" if is_backfill else "departure")
        flights = count_of(counts.flight_count, "flight")
        done = f"{verb} {count_of(counts.limit_count, 'limit')} for {solved} of {flights}"
    elif failed or summary.done_before:
        done = "no new limits"
    else:
        why = summary.why_nothing or "no flight has both fares and history, see the warnings"
        done = f"nothing to do: {why}"
    text = f"{summary.kind.capitalize()} {run.id}{f' as of {run.as_of}' * is_run}: {done}."
    if summary.done_before:
        text += (
            f" Resumed: {count_of(summary.done_before, 'reading')} had been stored before an interruption."
        )
    if failed:
        text += f" Failed{', with their old limits left in force' * is_run}: {first_few(failed)}."
    return text + (f"\nMissed reading dates: {describe_run(summary.caught_up)}" if summary.caught_up else "")


def as_markdown(summary: RunSummary) -> str:
    """The summary for Prefect's UI. Indented, it is a code block: names from files cannot become markup."""
    notes = [f"{note.severity}: {note}" for note in summary.notes]
    text = "\n".join([describe_run(summary), "", *map(describe_file, summary.files), *notes])
    return "".join(f"    {line}\n" for line in text.splitlines())


def command_line(*words: object, db_url: str | None = None) -> str:
    """A command to type next. It repeats --db when that was given, without the password."""
    flag = ["--db", db.display_url(db_url)] if db_url else []
    return shlex.join(["seatline", *map(str, words), *flag])
