"""For step methods: PyMC's private hooks, and what differs between PyMC 5 and PyMC 6."""

from collections.abc import Callable
from typing import Any, ClassVar

from pymc.util import get_random_generator
from rich.progress import TextColumn
from rich.table import Column


class ChainHook:
    """Routes either generation's per-chain hook to `start_chain`."""

    def set_rng(self, rng: Any) -> None:
        self.rng = get_random_generator(rng, copy=False)
        self.start_chain()

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        self.set_rng(rng)

    def start_chain(self) -> None:
        """Forget any tuning of an earlier chain, since chains in one process share the step."""


class ProgressColumns:
    """Shows some of a step's statistics in PyMC's progress bar."""

    # The statistics, with their column titles.
    _progress_columns: ClassVar[dict[str, str]] = {}

    def _progressbar_config(self, n_chains: int = 1) -> tuple[list[TextColumn], dict[str, Any]]:
        columns = [
            TextColumn(f"{{task.fields[{stat}]:0.2f}}", table_column=Column(title, ratio=1))
            for stat, title in self._progress_columns.items()
        ]
        return columns, {stat: [0.0] * n_chains for stat in self._progress_columns}

    def _make_progressbar_update_functions(self) -> tuple[Callable[..., dict[str, float]]]:
        return (lambda stats: {stat: stats[stat] for stat in self._progress_columns},)
