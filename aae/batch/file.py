"""A batch's file: a NumPy archive of its angles, fidelities and rows, with the circuit as JSON."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

from aae.batch.circuit import BatchCircuit
from aae.batch.fitting import FittedRows
from aae.runtime.spool import Spool, npy_rows
from aae.targets.images import ImageForm
from aae.targets.rows import Rows
from aae_backends.errors import InputError
from aae_backends.storage import damaged, replacing, require

FORMAT = 1
_HEADER, _WHAT = "batch.json", "saved batch"
_VERIFIED_ROWS = 8  # evenly spread; the archive's CRCs vouch for the others
_FAULTS = (TypeError, ValueError, AttributeError, IndexError, OverflowError, RuntimeError, EOFError)


def write(path: str | os.PathLike[str], fitted: FittedRows) -> None:
    """Write a row at a time beside ``path``, and then rename."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give a file's name, such as batch.npz.")
    form = fitted.rows.form
    header = {
        "format": FORMAT,
        "circuit": fitted.circuit.to_document(),
        "target": fitted.target,
        "form": form and asdict(form),
        "names": fitted.rows.names,
    }
    spools = {"angles": fitted.angles, "rows": fitted.rows.numbers}
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, allow_nan=False))
        with archive.open("fidelities.npy", "w", force_zip64=True) as member:
            np.save(member, fitted.fidelities)
        for name, spool in spools.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                spool.write_npy(member)


def read_circuit(
    path: str | os.PathLike[str],
) -> tuple[BatchCircuit, ImageForm | None, float | None]:
    """The circuit, the image form and the target alone, which is all that new rows need."""
    with _opened(path) as (_, header):
        target, form = header["target"], header["form"]
        require(target is None or 0 < target <= 1, "a wrong target")
        return BatchCircuit.from_document(header["circuit"]), form and ImageForm(**form), target


def read(paths: Sequence[str | os.PathLike[str]]) -> FittedRows:
    """One file, or the files of shards on one circuit as a single batch."""
    circuit, form, target = read_circuit(paths[0])
    spools, names, parts = {"angles": Spool(), "rows": Spool()}, [], []
    for path in paths:
        with _opened(path) as (archive, header):
            require(header["circuit"] == circuit.to_document(), "it has another circuit")
            first = len(spools["rows"])
            for name, spool in spools.items():
                for row in npy_rows(archive.open(f"{name}.npy")):
                    spool.append(row)
            parts.append(np.fromiter(npy_rows(archive.open("fidelities.npy")), float))
            names.append(tuple(map(str, header["names"])))
            rows = Rows(spools["rows"], form, tuple(chain(*names)))
            fitted = FittedRows(circuit, rows, spools["angles"], np.concatenate(parts), target)
            _verify(fitted, first)
    return fitted


def _verify(fitted: FittedRows, first: int) -> None:
    rows, angles = fitted.rows, fitted.angles
    require(first < len(rows) == len(angles) == len(fitted.fidelities), "rows without angles")
    require(len(rows.names) in (0, len(rows)), "rows without names")
    require(angles.row_shape == (len(fitted.circuit.names),), "a wrong number of angles")
    for index in np.unique(np.linspace(first, len(rows) - 1, _VERIFIED_ROWS, dtype=int)):
        found = abs(np.vdot(rows[index].dense(), fitted.circuit.state(angles[index]))) ** 2
        require(abs(found - fitted.fidelities[index]) < 1e-9, "its gates do not give its fidelity")


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    """The archive and its header. Any fault in reading them becomes one refusal."""
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            require(type(version := header["format"]) is int and version > 0, "no format version")
            if version <= FORMAT:
                yield archive, header
                return
    except OSError as error:
        raise InputError(
            f"Cannot read the {_WHAT} {path}: {error.strerror}. Check the path."
        ) from None
    except KeyError as error:
        raise damaged(path, _WHAT, f"it lacks a part: {error}") from None
    except (*_FAULTS, zipfile.BadZipFile, zlib.error, InputError) as error:
        raise damaged(path, _WHAT, str(error)) from None
    raise InputError(
        f"The {_WHAT} {path} has format {version}, and this release reads up to {FORMAT}. "
        "Upgrade approximate-amplitude-encoding."
    )
