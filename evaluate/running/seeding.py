"""Seeding the global generators. commgym uses none of them, but a user's agent may."""

import importlib.util
import random
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np


class _SeedTorchOnImport:
    """For an agent that imports torch in the middle of a run. Importing it for all would cost seconds."""

    seed = 0

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "torch":
            return None
        sys.meta_path.remove(self)
        try:
            spec = importlib.util.find_spec(name)
        finally:
            sys.meta_path.insert(0, self)
        if spec is not None and spec.loader is not None:
            execute = spec.loader.exec_module

            def execute_and_seed(module: ModuleType) -> None:
                # The first run must draw from the other generators what a later one would.
                python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
                execute(module)
                random.setstate(python_state)
                np.random.set_state(numpy_state)  # noqa: NPY002
                module.manual_seed(self.seed)

            spec.loader.exec_module = execute_and_seed  # type: ignore[method-assign]
        return spec


_on_import = _SeedTorchOnImport()


def seed_libraries(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    _on_import.seed = seed
    if (torch := sys.modules.get("torch")) is not None:
        torch.manual_seed(seed)
    elif _on_import not in sys.meta_path:
        sys.meta_path.insert(0, _on_import)
