"""Arrays and a little JSON as compressed bytes. They hold no code."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa


def pack(version: int, head: dict[str, Any], arrays: Sequence[np.ndarray]) -> bytes:
    head = head | {"arrays": [(each.dtype.str, each.shape) for each in arrays]}
    out = pa.BufferOutputStream()
    with pa.CompressedOutputStream(out, "zstd") as packed:
        packed.write(json.dumps([version, head]).encode() + b"\n")
        for array in arrays:
            packed.write(array.tobytes())
    return bytes(out.getvalue())


def unpack(version: int, content: bytes) -> tuple[dict[str, Any], list[Any]] | None:
    """None if another version of seatline wrote them in another form. The arrays are read-only."""
    line, _, body = pa.CompressedInputStream(pa.BufferReader(content), "zstd").read().partition(b"\n")
    written, head = json.loads(line)
    if written != version:
        return None
    values, start = list[Any](), 0
    for kind, shape in head["arrays"]:
        array = np.frombuffer(body, kind, math.prod(shape), start).reshape(shape)
        values.append(array if shape else array[()])
        start += array.nbytes
    return head, values
