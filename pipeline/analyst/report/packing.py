"""The form in which the report holds its data."""

import base64
import gzip
import json
from typing import Any

Json = dict[str, Any]


def packed(data: Json) -> str:
    """Gzipped JSON in base 64, where no text of the user's can be taken for markup."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).encode()
    return base64.b64encode(gzip.compress(text, 6, mtime=0)).decode()
