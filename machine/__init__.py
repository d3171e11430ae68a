"""How much memory and how many cores this process may use. Every layer may ask."""

from ._cores import capped_workers, core_count
from ._memory import has_room, require_room

__all__ = ["capped_workers", "core_count", "has_room", "require_room"]
