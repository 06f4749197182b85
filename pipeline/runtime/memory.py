"""The garbage collector's setting, for the processes that seatline owns."""

import gc


def collect_garbage_rarely() -> None:
    """At the default threshold, reading rows sets off scan after scan of every module."""
    gc.set_threshold(100_000)
