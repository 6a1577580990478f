"""Connecting to a Dask cluster."""

import contextlib
import logging
import uuid
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from commgym._common.checks import require


@contextlib.contextmanager
def connected(address: str, note: Callable[[str], None]) -> Iterator[Any]:
    """A client of the scheduler at `address`. `note` is told if there are no workers yet."""
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    # A client that loses its scheduler logs pages of tracebacks, where one line will do.
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with client:
            if not client.nthreads():
                note(f"waiting for workers; start one with: dask worker {address}")
            yield client
    finally:
        logger.setLevel(level)


def share(client: Any, payload: bytes) -> Any:
    """A future of the bytes. Scattered data is lost with its worker; a task stays with the scheduler."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, payload, key=f"payload-{uuid.uuid4().hex}")
