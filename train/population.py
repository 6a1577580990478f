"""Where the pairs of a generation play: on this process's threads, or on a Dask cluster."""

import contextlib
import functools
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, NamedTuple

from commgym._common.arrays import Floats
from commgym._common.cluster import connected, share
from commgym._common.plugins import is_plugin, load_plugin


class Pair(NamedTuple):
    position: Floats
    shift: Floats  # one policy is the position plus this, and the other the position less this
    graph: int  # the number of the graph that both play
    seed: int


# Returns each pair's episodes, in order, and the CPU seconds that other processes spent on them.
PlayPairs = Callable[[Sequence[Pair]], tuple[list[Any], float]]


@contextlib.contextmanager
def on_threads(learner: Any, threads: int) -> Iterator[PlayPairs]:
    pool = ThreadPoolExecutor(threads)
    each: Any = pool.map if threads > 1 else map
    try:
        yield lambda pairs: (list(each(learner.play_pair, pairs)), 0.0)
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def on_cluster(learner: Any, address: str) -> Iterator[PlayPairs]:
    """Workers get the learner once, and draw the graphs themselves."""
    payload = _pickled(learner)
    with connected(address, warnings.warn) as client:
        shared = share(client, payload)

        def play(pairs: Sequence[Pair]) -> tuple[list[Any], float]:
            lost = OSError(f"lost the scheduler at {address}; --resume goes on from the last checkpoint")
            try:
                # A graph is played for several generations, so it goes to the worker that has drawn it.
                workers = sorted(client.nthreads())
                futures = [
                    client.submit(
                        functools.partial(_play_pair, pair),
                        shared,
                        pure=False,
                        workers=[workers[pair.graph % len(workers)]] if workers else None,
                        allow_other_workers=bool(workers),
                    )
                    for pair in pairs
                ]
                episodes, seconds = zip(*client.gather(futures), strict=True)
            except (Exception, CancelledError) as error:
                if client.status != "running" or isinstance(error, CancelledError | ConnectionError):
                    raise lost from error
                raise
            return list(episodes), sum(seconds)

        yield play


def _pickled(learner: Any) -> bytes:
    """The user's `file.py:function` travels along, because a worker's disk may lack the file."""
    import cloudpickle

    options = {
        name: load_plugin(value) if isinstance(value, str) and is_plugin(value) else value
        for name, value in learner.recipe.options.items()
    }
    plugins = [module for name, module in [*sys.modules.items()] if name.startswith("commgym_plugin_")]
    for module in plugins:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps((learner, options), protocol=4))  # 5 would keep arrays read-only
    except (pickle.PicklingError, TypeError) as error:
        raise ValueError(f"cannot send the run's graphs and functions to a worker: {error}") from error
    finally:
        for module in plugins:
            cloudpickle.unregister_pickle_by_value(module)


@functools.lru_cache(2)
def _unpickled(payload: bytes) -> Any:
    learner, options = pickle.loads(payload)
    learner.recipe.options.update(options)
    return learner


def _play_pair(pair: Pair, payload: bytes) -> tuple[Any, float]:
    started = time.thread_time()
    return _unpickled(payload).play_pair(pair), time.thread_time() - started
