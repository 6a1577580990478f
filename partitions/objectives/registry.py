"""The objectives' names, and a user's own function as one."""

from collections.abc import Callable

from commgym._common.checks import check_choice
from commgym._common.plugins import is_plugin, load_plugin
from commgym.partitions.objectives.block_model import BLOCK_MODEL
from commgym.partitions.objectives.compiling import OwnTerm, address_of
from commgym.partitions.objectives.cpm import CPM
from commgym.partitions.objectives.formula import Formula
from commgym.partitions.objectives.map_equation import MAP_EQUATION
from commgym.partitions.objectives.modularity import MODULARITY

OBJECTIVES = {formula.name: formula for formula in (MODULARITY, CPM, MAP_EQUATION, BLOCK_MODEL)}


def find_formula(objective: str | Callable[..., float]) -> Formula:
    """From a name, a function of `inner, volume, size, total`, or `file.py:function`."""
    if isinstance(objective, str) and is_plugin(objective):
        objective = load_plugin(objective)
    if not callable(objective):
        return OBJECTIVES[check_choice("objective", objective, OBJECTIVES)]
    term = OwnTerm(objective)
    address_of(term)  # so that one that cannot be compiled is refused at once
    return Formula(term.name, term)
