"""A tree of partitions that never outgrows its capacity, and a position in it."""

from dataclasses import dataclass, field

from commgym._common.arrays import Ints
from commgym.partitions.state import TIE

EXPAND = 0  # the action that simulates here; action k descends to child k


@dataclass
class TreeNode:
    labels: Ints
    value: float
    gain: float  # over its parent
    best_below: float  # the highest value in its subtree, itself included
    visits: list[int]  # by action
    wins: list[float]  # by action: the sum of the outcomes
    children: list[int] = field(default_factory=list)


class SearchTree:
    """Tree nodes are known by numbers that rise and are never used again.

    Attributes:
        nodes: by number, each after its parent.
        path: the (number, action) pairs that led from the root to `position`.
    """

    def __init__(self, labels: Ints, value: float, width: int, capacity: int) -> None:
        self.width, self.capacity = width, capacity
        self.nodes = {0: self._new_node(labels, value, 0.0)}
        self.root = self.position = self.newest = 0
        self.root_depth = 0  # how often the root has moved down
        self.path: list[tuple[int, int]] = []

    @property
    def here(self) -> TreeNode:
        return self.nodes[self.position]

    def available(self) -> list[bool]:
        count = len(self.here.children)
        return [count < self.width] + [True] * count + [False] * (self.width - count)

    def standing(self, value: float) -> float:
        """The share of the tree's partitions that this value beats. A tie counts half."""
        low, high = value - TIE, value + TIE
        halves = sum([(node.value < low) + (node.value <= high) for node in self.nodes.values()])
        return halves / (2 * len(self.nodes))

    def descend(self, action: int) -> None:
        self.path.append((self.position, action))
        self.position = self.here.children[action - 1]

    def expand(self, labels: Ints, value: float, ranked: bool = True) -> float:
        """Add a child here, back-propagate its outcome and return to the root. Returns the outcome."""
        outcome = self.standing(value) if ranked else min(max(value, 0.0), 1.0)
        self.newest += 1
        self.nodes[self.newest] = self._new_node(labels, value, value - self.here.value)
        self.here.children.append(self.newest)
        for number, action in [*self.path, (self.position, EXPAND)]:
            node = self.nodes[number]
            node.visits[action] += 1
            node.wins[action] += outcome
            node.best_below = max(node.best_below, value)
        if len(self.nodes) > self.capacity:
            self._move_root()
        self.position, self.path = self.root, []
        return outcome

    def _move_root(self) -> None:
        """Keep only the child with the best partition below it; among equals, the most visited."""
        root = self.nodes[self.root]
        leaders = [
            (root.visits[action], number)
            for action, number in enumerate(root.children, 1)
            if self.nodes[number].best_below >= max(self.nodes[n].best_below for n in root.children) - TIE
        ]
        self.root = max(leaders)[1]
        self.root_depth += 1
        kept = [self.root]
        for number in kept:
            kept.extend(self.nodes[number].children)
        self.nodes = {number: self.nodes[number] for number in kept}

    def _new_node(self, labels: Ints, value: float, gain: float) -> TreeNode:
        actions = self.width + 1
        return TreeNode(labels, value, gain, value, [0] * actions, [0.0] * actions)
