"""A tree of partitions that never outgrows its capacity, and a position in it."""

from dataclasses import dataclass, field

from commgym._common.arrays import Ints
from commgym.partitions.state import TIE

EXPAND = 0  # the action that simulates here; action k descends to child k


@dataclass
class TreeNode:
    labels: Ints
    modularity: float
    gain: float  # over its parent
    best_below: float  # the highest modularity in its subtree, itself included
    visits: list[int]  # by action
    wins: list[float]  # by action: the sum of the outcomes
    children: list[int] = field(default_factory=list)


class SearchTree:
    """Tree nodes are known by numbers that rise and are never used again.

    Attributes:
        nodes: by number, each after its parent.
        path: the (number, action) pairs that led from the root to `position`.
    """

    def __init__(self, labels: Ints, modularity: float, width: int, capacity: int) -> None:
        self.width, self.capacity = width, capacity
        self.nodes = {0: self._new_node(labels, modularity, 0.0)}
        self.root = self.position = self.newest = 0
        self.root_depth = 0  # how often the root has moved down
        self.path: list[tuple[int, int]] = []

    @property
    def here(self) -> TreeNode:
        return self.nodes[self.position]

    def available(self) -> list[bool]:
        count = len(self.here.children)
        return [count < self.width] + [True] * count + [False] * (self.width - count)

    def standing(self, modularity: float) -> float:
        """The share of the tree's partitions that this modularity beats. A tie counts half."""
        low, high = modularity - TIE, modularity + TIE
        halves = sum([(node.modularity < low) + (node.modularity <= high) for node in self.nodes.values()])
        return halves / (2 * len(self.nodes))

    def descend(self, action: int) -> None:
        self.path.append((self.position, action))
        self.position = self.here.children[action - 1]

    def expand(self, labels: Ints, modularity: float, ranked: bool = True) -> float:
        """Add a child here, back-propagate its outcome and return to the root. Returns the outcome."""
        outcome = self.standing(modularity) if ranked else min(max(modularity, 0.0), 1.0)
        self.newest += 1
        self.nodes[self.newest] = self._new_node(labels, modularity, modularity - self.here.modularity)
        self.here.children.append(self.newest)
        for number, action in [*self.path, (self.position, EXPAND)]:
            node = self.nodes[number]
            node.visits[action] += 1
            node.wins[action] += outcome
            node.best_below = max(node.best_below, modularity)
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

    def _new_node(self, labels: Ints, modularity: float, gain: float) -> TreeNode:
        actions = self.width + 1
        return TreeNode(labels, modularity, gain, modularity, [0] * actions, [0.0] * actions)
