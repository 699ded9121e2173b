"""Unpacks an uploaded zip archive, within limits and within its folder."""

import lzma
import shutil
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

import qcml
from qcml._core import in_mb, most_unpacked

_MOST_FILES = 20_000
_TIMES_THE_UPLOAD_LIMIT = 10


def unpack(archive: Path, folder: Path, upload_limit: int) -> Path:
    """Gives the folder that holds the submission. Names stay as they are, since they are checked too."""
    folder.mkdir()
    try:
        with zipfile.ZipFile(archive) as packed:
            members = [each for each in packed.infolist() if not each.is_dir()]
            _check_size(
                members, min(most_unpacked(archive.stat().st_size), _TIMES_THE_UPLOAD_LIMIT * upload_limit)
            )
            for member in members:
                _unpack_one(packed, member, folder)
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        UnicodeError,
        NotImplementedError,
    ) as error:
        raise qcml.UsageError(f"{archive.name} cannot be read as a zip archive: {error}") from None
    entries = [each for each in folder.iterdir() if not each.name.startswith(".")]
    if not entries:
        raise qcml.UsageError(f"{archive.name} holds no file")
    is_wrapped = len(entries) == 1 and entries[0].is_dir() and entries[0].suffix.lower() not in (".d", ".raw")
    return entries[0] if is_wrapped else folder


def _check_size(members: list[zipfile.ZipInfo], most: int) -> None:
    """zipfile gives no more of a member than its stated size."""
    advice = "check the folder with `qcml serve --data FOLDER` instead"
    if len(members) > _MOST_FILES:
        raise qcml.UsageError(f"the archive holds over {_MOST_FILES:,} files; {advice}")
    if sum(each.file_size for each in members) > most:
        raise qcml.UsageError(f"the archive unpacks to over {in_mb(most)}, which is the limit; {advice}")


def _unpack_one(packed: zipfile.ZipFile, member: zipfile.ZipInfo, folder: Path) -> None:
    name = PureWindowsPath(member.filename)
    if name.anchor or not name.parts or any(not part.strip(". ") or ":" in part for part in name.parts):
        raise qcml.UsageError(f"the archive has the path {member.filename!r}, which is not inside its folder")
    if name.parts[0] == "__MACOSX":
        return
    if member.flag_bits & 1:
        raise qcml.UsageError("the archive needs a password; pack it without one")
    target = folder.joinpath(*name.parts)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with packed.open(member) as content, target.open("xb") as stream:
            shutil.copyfileobj(content, stream)
    except (FileExistsError, NotADirectoryError):
        raise qcml.UsageError(f"the archive holds {member.filename!r} twice") from None
