"""NumPy's .npy and .npz, and MATLAB's .mat. Nothing in a file is ever unpickled."""

import io
import pickle
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from typing import Any

import numpy as np
from scipy import sparse

from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.arrays import list_arrays
from commgym.graphs.readers.limits import check_declared_nodes, check_unpacked

_COMPRESSED = 15  # the tag of a packed variable in a .mat file
# One wrong byte can crash scipy's reader, so it gets a process of its own, which hands the arrays back.
_LOADMAT = (
    "import io, pickle, sys, scipy.io\n"
    "pickle.dump(scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read())), sys.stdout.buffer)"
)


def read_array_file(content: bytes, reading: Reading) -> Listing:
    return list_arrays(read_arrays(content, reading), len(content), reading)


def read_arrays(content: bytes, reading: Reading) -> dict[str, Any]:
    """The arrays by name, with sparse matrices put together from their parts."""
    arrays = (
        _matlab_arrays(content, reading) if content.startswith(b"MATLAB") else _numpy_arrays(content, reading)
    )
    for name, array in arrays.items():
        if sparse.issparse(array):
            check_declared_nodes(max(array.shape), len(content), reading, None)
            try:
                getattr(array, "check_format", bool)(True)  # scipy's routines trust the indices
            except ValueError as error:
                raise reading.fault(f"the sparse matrix {shown(name)} is damaged ({error})") from error
    return arrays


def _numpy_arrays(content: bytes, reading: Reading) -> dict[str, Any]:
    members, arrays = {"matrix": content}, {}
    try:
        if content.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        pickled = [name for name, data in members.items() if re.search(rb"'descr': [^}]*'\|O", data[:1000])]
        for name in [name for name in members if name not in pickled]:
            arrays[name] = np.load(io.BytesIO(members[name]), allow_pickle=False)
        for name in [name for name in arrays if name.endswith("shape")]:
            _join_sparse(arrays, name.removesuffix("shape"))
    except Exception as error:  # numpy lets through whatever its parts raise
        raise reading.fault(f"the NumPy file is truncated or damaged ({shown(str(error))})") from error
    if pickled:
        cause = f"{', '.join(map(shown, pickled[:4]))} would have to be unpickled, which can run any code"
        if not any(array.ndim == 2 for array in arrays.values()):
            raise reading.fault(f"{cause}; save the matrix with scipy.sparse.save_npz")
        reading.warn(f"left out: {cause}")
    return arrays


def _join_sparse(arrays: dict[str, Any], prefix: str) -> None:
    """scipy's data, indices, indptr and shape, or the same after a prefix such as adj_."""
    parts = {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
    if "data" not in parts:
        return
    layout = parts["format"].astype(str).item() if "format" in parts else "coo" if "row" in parts else "csr"
    data, shape = parts["data"], tuple(parts["shape"].tolist())
    if layout == "coo":
        ends = tuple(parts["coords"]) if "coords" in parts else (parts["row"], parts["col"])
        matrix = sparse.coo_array((data, ends), shape)
    elif layout == "dia":
        matrix = sparse.dia_array((data, parts["offsets"]), shape)
    else:
        kind = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[layout]
        matrix = kind((data, parts["indices"], parts["indptr"]), shape)
    for part in (
        "data",
        "shape",
        "format",
        "indices",
        "indptr",
        "row",
        "col",
        "coords",
        "offsets",
        "_is_array",
    ):
        arrays.pop(prefix + part, None)
    arrays[re.sub(r"(_matrix)?[_.]$", "", prefix) or "matrix"] = matrix


def _matlab_arrays(content: bytes, reading: Reading) -> dict[str, Any]:
    if content.startswith(b"MATLAB 7.3"):
        raise reading.fault("it is in MATLAB's format 7.3; save it again with the option -v7")
    _check_packed_size(content, reading)
    done = subprocess.run([sys.executable, "-P", "-c", _LOADMAT], input=content, capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "scipy crashed on it"
        raise reading.fault(f"the MATLAB file is truncated or damaged ({shown(cause)})")
    variables = pickle.loads(done.stdout)
    for value in list(variables.values()):
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:  # SuiteSparse's Problem.A
            variables = {field: value[field].item() for field in value.dtype.names} | variables
    numeric = (
        name for name, value in variables.items() if hasattr(value, "shape") and hasattr(value, "dtype")
    )
    return {name: variables[name] for name in numeric if variables[name].dtype.kind in "biufc"}


def _check_packed_size(content: bytes, reading: Reading) -> None:
    start, unpacked = 128, 0
    while start + 8 <= len(content):
        tag, length = struct.unpack_from("<II" if content[126:128] == b"IM" else ">II", content, start)
        rest, stream = content[start + 8 : start + 8 + length], zlib.decompressobj()
        while tag == _COMPRESSED and rest and not stream.eof:
            try:
                unpacked += len(stream.decompress(rest, 2**24))
            except zlib.error as error:
                raise reading.fault("the MATLAB file is truncated or damaged") from error
            check_unpacked(unpacked, len(content), reading)
            rest = stream.unconsumed_tail
        start += 8 + length
