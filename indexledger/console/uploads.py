"""Files that wait between their upload and their import, each set in a folder of its own."""

import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from threading import Lock

from starlette.datastructures import UploadFile

from indexledger_ledger.errors import InvalidInput, NotFound

_KEPT = 3


def _name_of(file: UploadFile) -> str:
    """The name tells the kind and the security, so it is kept, but never its folder."""
    name = PureWindowsPath(file.filename or "").name
    if name in ("", "..") or not name.isprintable():
        raise InvalidInput("BAD_ARGUMENT", f"A file is named {file.filename!r}. Rename it.")
    return name


class Uploads:
    def __init__(self) -> None:
        self._folders: dict[str, TemporaryDirectory[str]] = {}
        self._lock = Lock()

    def add(self, files: Sequence[UploadFile]) -> str:
        """Returns the id of the set."""
        if not files:
            raise InvalidInput("BAD_ARGUMENT", "No file was chosen. Choose or drop at least one.")
        id, folder = secrets.token_hex(8), TemporaryDirectory(prefix="indexledger-upload-")
        try:
            for file in files:
                _save(file, Path(folder.name))
        except BaseException:
            folder.cleanup()
            raise
        with self._lock:
            self._folders[id] = folder
            if len(self._folders) > _KEPT:
                self._folders.pop(next(iter(self._folders))).cleanup()
        return id

    def folder(self, id: str) -> Path:
        if found := self._folders.get(id):
            return Path(found.name)
        raise NotFound(
            "UNKNOWN_UPLOAD",
            "These files are gone, or are someone else's. Only your last three uploads are kept, "
            "until you sign out. Upload them again.",
        )

    def clear(self) -> None:
        with self._lock:
            while self._folders:
                self._folders.popitem()[1].cleanup()


def _save(file: UploadFile, folder: Path) -> None:
    name = _name_of(file)
    try:
        with (folder / name).open("xb") as copy:
            shutil.copyfileobj(file.file, copy)
    except FileExistsError:
        raise InvalidInput("BAD_ARGUMENT", f"Two files are named {name}. Rename one.") from None
    except OSError as error:
        raise InvalidInput(
            "UNWRITABLE_FILE",
            f"The console cannot keep {name}: {error.strerror}. Rename it, or have room made.",
        ) from None
