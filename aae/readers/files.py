"""A file's bytes, within the size limits, and its kind as the content shows it."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aae.runtime.messages import shown
from aae_backends.errors import InputError

MAX_FILE_BYTES = 1 << 30  # packed or unpacked; reading takes up to twelve times as much memory
MAX_WORKBOOK_BYTES = 1 << 28  # unpacked; lower, since openpyxl parses each cell in Python
MAX_CELLS = 1 << 27  # which fill 1 GiB as floats

# The third byte of an IDX file, the format of MNIST, and the type that it stands for.
IDX_TYPES = {0x08: "u1", 0x09: "i1", 0x0B: ">i2", 0x0C: ">i4", 0x0D: ">f4", 0x0E: ">f8"}
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_KINDS = {
    "parquet": (b"PAR1",),
    "npy": (b"\x93NUMPY",),
    "matlab": (b"MATLAB 5",),
    "mtx": (b"%%MatrixMarket",),
    "idx": tuple(bytes([0, 0, code]) for code in IDX_TYPES),
    "image": (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*"),
}
ARRAY_KINDS = {  # the kinds that hold no table, as messages call them
    "npy": "a NumPy array",
    "npz": "an archive of NumPy arrays",
    "matlab": "a MATLAB file",
    "mtx": "a Matrix Market file",
    "idx": "an IDX file",
    "wav": "a WAV file",
    "image": "an image",
}
_IMAGE_SUFFIXES = {".bmp", ".pbm", ".pgm", ".ppm", ".webp"}  # whose signatures could be text
_UNREAD = {
    "an old or password-protected Excel workbook": (b"\xd0\xcf\x11\xe0",),
    "a pickle, which could run code when loaded": tuple(bytes([128, v]) for v in range(2, 6)),
    "a PDF document": (b"%PDF",),
    "an HDF5 file": (b"\x89HDF",),
    "a MATLAB file of version 7.3, which is HDF5": (b"MATLAB 7.3",),
    "compressed sound": (b"ID3\x03", b"ID3\x04", b"fLaC", b"OggS"),
    "a Feather file": (b"ARROW1",),
    "a Git LFS pointer, not the data that it stands for": (b"version https://git-lfs",),
}


@dataclass(frozen=True)
class File:
    name: str  # the path, safe to show
    stem: str
    kind: str  # text, workbook, parquet, or one of ARRAY_KINDS
    content: bytes


def read_file(path: str | os.PathLike[str]) -> File:
    """Read a file, unpacking gzip, bzip2, xz, or a zip archive of one file."""
    place, name = Path(os.path.expanduser(path)), shown(os.fspath(path), 200)
    try:
        if place.exists() and not place.is_file():
            raise InputError(f"{name} is not a regular file. Give the path of one.")
        check_size(place.stat().st_size, name)
        content = place.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a valid path"
        remedy = "Download the file first" if "://" in name else "Check the path"
        raise InputError(f"Cannot read {name}: {cause}. {remedy}.") from None
    for signature, packer in _PACKERS.items():
        if content.startswith(signature):
            with parsing(name, "compressed file"), packer.open(io.BytesIO(content)) as stream:
                content = _unpacked(stream, name)
            break
    if content.startswith(b"PK\x03\x04"):
        with parsing(name, "workbook or zip archive"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            size = sum(member.file_size for member in archive.infolist())
            if any(member.startswith("xl/") for member in archive.namelist()):
                check_size(size, f"The workbook {name}, unpacked,", MAX_WORKBOOK_BYTES)
                return File(name, stem(place), "workbook", content)
            check_size(size, f"{name}, unpacked,")
            if all(member.endswith(".npy") for member in archive.namelist()):
                return File(name, stem(place), "npz", content)
            content = _unpacked(archive.open(_only_member(archive, name)), name)
    return File(name, stem(place), _kind(content, place, name), content)


def stem(path: Path) -> str:
    """``BRK.B`` for ``BRK.B.csv`` and for ``BRK.B.csv.gz``."""
    packed = path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip")
    return Path(path.stem).stem if packed else path.stem


def check_size(size: int, what: str, limit: int | None = None) -> None:
    limit = limit or MAX_FILE_BYTES
    if size > limit:
        raise InputError(
            f"{what} is larger than the limit of {limit / 2**20:,.0f} MiB. "
            "Keep only the rows and columns that you need, or save it as Parquet."
        )


def check_cells(cells: int, what: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{what} has more than the limit of {MAX_CELLS:,} cells. "
            "Keep only the rows and columns that you need."
        )


@contextmanager
def parsing(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one refusal."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} is not a readable {kind} ({shown(error, 160)}). Save or download it again."
        ) from None


def _unpacked(stream: Any, name: str) -> bytes:
    buffer = io.BytesIO()
    while piece := stream.read(1 << 22):
        check_size(buffer.tell() + len(piece), f"{name}, unpacked,")
        buffer.write(piece)
    return buffer.getvalue()


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    members = [m for m in archive.namelist() if not m.endswith("/") and "__MACOSX" not in m]
    if "mimetype" in members:
        raise InputError(f"{name} is an OpenDocument file. Save it as xlsx or CSV.")
    if any(member.endswith("/data.pkl") for member in members):
        raise InputError(
            f"{name} is a pickle of PyTorch, which could run code when loaded. Load it yourself "
            "and pass the tensor, or save that with numpy.save."
        )
    if len(members) != 1:
        raise InputError(
            f"{name} is an archive of {len(members)} files. Unpack it, and give one of the files "
            "or, for prices, the folder."
        )
    return members[0]


def _kind(content: bytes, path: Path, name: str) -> str:
    if not content:
        raise InputError(f"{name} is empty. Save or download it again.")
    for description, signatures in _UNREAD.items():
        if content.startswith(signatures):
            raise InputError(f"{name} is {description}. Save the data as CSV, xlsx or .npy.")
    for kind, signatures in _KINDS.items():
        if content.startswith(signatures):
            return kind
    if content.startswith((b"RIFF", b"RIFX", b"RF64")) and content[8:12] == b"WAVE":
        return "wav"
    return "image" if path.suffix.lower() in _IMAGE_SUFFIXES else "text"
