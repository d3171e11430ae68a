"""Thinning, which `pm.sample` lacks: several sweeps for each draw that is kept."""

from collections.abc import Sequence
from typing import Any

from pymc.step_methods.compound import BlockedStep, CompoundStep

from ..graph import Point
from ._checked_step import CheckedStep


class Thinned(CompoundStep):
    """Reports the last sweep's statistics, but mean acceptance rates and any divergence."""

    def __init__(self, methods: Sequence[BlockedStep], sweeps: int) -> None:
        super().__init__(methods)
        self.sweeps = sweeps

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        first = self.methods[0]
        # A user's subclass may have its own `step`, which must then see every sweep.
        is_ours = type(first).step is CheckedStep.step
        if len(self.methods) == 1 and is_ours and first._repeats:
            return first._advance(point, self.sweeps)
        history = []
        for _ in range(self.sweeps):
            point, stats = super().step(point)
            history.append(stats)
        for position, last in enumerate(stats):
            for name in last:
                if name.endswith("_accept"):
                    last[name] = sum(sweep[position][name] for sweep in history) / self.sweeps
                elif name in ("diverging", "reached_max_treedepth"):
                    last[name] = any(sweep[position][name] for sweep in history)
        return point, stats
