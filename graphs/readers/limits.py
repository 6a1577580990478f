"""Limits that stop a small file from taking all memory. docs/data.md states them."""

from commgym.graphs.listing import Reading

FREE_UNPACKED_BYTES = 2**27
PACKING_RATIO = 200
MOST_UNPACKED_BYTES = 2**33
FREE_DECLARED_NODES = 10_000_000
MOST_NESTING = 100
MOST_ROWS = 500_000_000
MOST_COLUMNS = 50_000
MOST_SNAPSHOTS = 100_000
MOST_NODE_SNAPSHOTS = 200_000_000


def check_unpacked(unpacked: int, packed: int, reading: Reading) -> None:
    if unpacked > min(FREE_UNPACKED_BYTES + PACKING_RATIO * packed, MOST_UNPACKED_BYTES):
        raise reading.fault(
            f"it unpacks to more than the limit ({FREE_UNPACKED_BYTES >> 20} MiB plus {PACKING_RATIO} times "
            f"its packed size, at most {MOST_UNPACKED_BYTES >> 30} GiB); if you trust it, unpack it first"
        )


def check_declared_nodes(count: int, file_size: int, reading: Reading, line: int | None) -> None:
    if count > FREE_DECLARED_NODES + file_size:
        limit = f"{FREE_DECLARED_NODES:,} plus one for each byte of the file"
        raise reading.fault(f"it declares {count:,} nodes, above the limit of {limit}", line)


def check_nesting(depth: int, reading: Reading, line: int) -> None:
    if depth > MOST_NESTING:
        raise reading.fault(f"the nesting is deeper than the limit of {MOST_NESTING} levels", line)


def check_rows(count: int, reading: Reading) -> None:
    if count > MOST_ROWS:
        raise reading.fault(f"it expands to {count:,} rows, above the limit of {MOST_ROWS:,}")


def check_columns(count: int, reading: Reading) -> None:
    if count > MOST_COLUMNS:
        raise reading.fault(f"a row has {count:,} cells, above the limit of {MOST_COLUMNS:,}")


def check_stream_size(snapshots: int, nodes: int, reading: Reading) -> None:
    if snapshots > MOST_SNAPSHOTS or (snapshots > 1 and snapshots * nodes > MOST_NODE_SNAPSHOTS):
        raise reading.fault(
            f"{snapshots:,} snapshots of {nodes:,} nodes are above the limit ({MOST_SNAPSHOTS:,} snapshots, "
            f"{MOST_NODE_SNAPSHOTS:,} snapshots times nodes); choose a longer window="
        )
