"""A learner's state as JSON and arrays. It names no class, so it survives renames and runs no code."""

import io
import json
from typing import Any

import numpy as np


def pack(state: Any) -> bytes:
    """`state` is made of dicts, lists, tuples, strings, numbers, None, arrays and torch's tensors."""
    arrays: list[Any] = []

    def encode(value: Any) -> Any:
        if isinstance(value, dict):  # as pairs, because keys may be numbers
            return {"dict": [[key, encode(entry)] for key, entry in value.items()]}
        if isinstance(value, list | tuple):
            return {"list" if isinstance(value, list) else "tuple": [encode(entry) for entry in value]}
        if isinstance(value, np.generic):
            return value.item()
        if hasattr(value, "shape"):
            arrays.append(value if isinstance(value, np.ndarray) else value.numpy(force=True))
            return {"array" if isinstance(value, np.ndarray) else "tensor": len(arrays) - 1}
        return value

    outline, stream = json.dumps(encode(state)), io.BytesIO()
    np.savez(stream, *arrays, outline=np.frombuffer(outline.encode(), np.uint8))
    return stream.getvalue()


def unpack(packed: bytes) -> Any:
    arrays = np.load(io.BytesIO(packed))

    def decode(tagged: dict[str, Any]) -> Any:
        ((kind, content),) = tagged.items()
        if kind == "tensor":
            import torch

            return torch.from_numpy(arrays[f"arr_{content}"])
        if kind == "array":
            return arrays[f"arr_{content}"]
        return {"dict": dict, "list": list, "tuple": tuple}[kind](content)

    return json.loads(arrays["outline"].tobytes(), object_hook=decode)
