"""Files that were dropped on the page, and wait in a temporary folder for their confirmation."""

import secrets
import shutil
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from fastapi import HTTPException

from pipeline.errors import InputError
from pipeline.ingest.finding_files import is_hidden

_SECONDS_KEPT = 3600
_LONGEST_NAME = 200  # bytes. File systems take 255


@dataclass
class Upload:
    user: str
    folder: Path
    started_at: float = field(default_factory=time.monotonic)
    size: int = 0
    is_closed: bool = False  # once it is rehearsed, so that what is confirmed is what was shown

    def path_for(self, name: str) -> Path:
        if self.is_closed:
            raise InputError("these files have been previewed already: start a new upload")
        is_plain = name.isprintable() and not {"/", "\\", ":"} & set(name) and not is_hidden(Path(name))
        if not is_plain or not name.strip(". ") or len(name.encode()) > _LONGEST_NAME:
            raise InputError(f"{name!r} is not a plain file name of at most {_LONGEST_NAME} bytes")
        return self.folder / name

    def close(self) -> list[Path]:
        if not (paths := sorted(self.folder.iterdir())):
            raise InputError("no file has been sent")
        self.is_closed = True
        return paths

    def told(self, text: object) -> str:
        """Without the temporary folder, which means nothing to the sender."""
        return str(text).replace(str(self.folder / "_")[:-1], "")


class Uploads:
    def __init__(self) -> None:
        self._root = tempfile.TemporaryDirectory(prefix="seatline-uploads-")
        self._known: dict[str, Upload] = {}

    def start(self, user: str) -> str:
        for id_, old in list(self._known.items()):
            if time.monotonic() - old.started_at > _SECONDS_KEPT:
                self._known.pop(id_, None)
                shutil.rmtree(old.folder, ignore_errors=True)
        folder = Path(self._root.name, id_ := secrets.token_hex(8))
        folder.mkdir(mode=0o700, parents=True)
        self._known[id_] = Upload(user, folder)
        return id_

    def find(self, id_: str, user: str) -> Upload:
        if (upload := self._known.get(id_)) is None or upload.user != user:
            raise HTTPException(404, "those files are no longer here: send them again")
        return upload

    def take(self, id_: str, user: str) -> Upload:
        """Nobody finds it again, and the caller deletes its folder."""
        upload = self.find(id_, user)
        self._known.pop(id_, None)
        return upload

    def close(self) -> None:
        self._root.cleanup()
