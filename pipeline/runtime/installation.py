"""What keeps one installation's schedule apart from another's: its own name, and its own Prefect home."""

import hashlib
import os
import re
from pathlib import Path

import db
from pipeline.settings import Settings

_DIGITS = 8  # of the digest: enough that no two installations of one user share them


def installation_name(settings: Settings) -> str:
    """A copy of the working folder gets another, and so does another database. A password plays no part."""
    if settings.installation:
        return settings.installation
    folder = Path.cwd().resolve()
    digest = hashlib.sha256(bytes(folder) + db.display_url(settings.db_url).encode()).hexdigest()
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', folder.name)[:30].strip('-') or 'seatline'}-{digest[:_DIGITS]}"


def own_prefect_home(name: str) -> dict[str, str]:
    """The variables for it. A PREFECT_HOME that the user has set stays, and so do the user's profiles."""
    if "PREFECT_HOME" in os.environ:
        return {}
    shared = Path("~/.prefect").expanduser()
    (home := shared / "seatline" / name).mkdir(parents=True, exist_ok=True)
    return {
        "PREFECT_HOME": str(home),
        "PREFECT_PROFILES_PATH": os.environ.get("PREFECT_PROFILES_PATH", str(shared / "profiles.toml")),
    }
