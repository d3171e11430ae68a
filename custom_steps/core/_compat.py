"""What differs between PyMC 5 and PyMC 6 for step methods."""

from typing import Any

from pymc.util import get_random_generator


class ChainHook:
    """Routes either generation's per-chain hook to `start_chain`."""

    def set_rng(self, rng: Any) -> None:
        self.rng = get_random_generator(rng, copy=False)
        self.start_chain()

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        self.set_rng(rng)

    def start_chain(self) -> None:
        """Forget any tuning of an earlier chain, since chains in one process share the step."""
