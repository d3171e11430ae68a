"""Readers of users' files, real data, and the papers' simulated designs."""

import lazy_loader

# The names are in __init__.pyi, and each loads on first use.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# `require_room` serves the other layers, and is not public.
__all__ = [name for name in _names if name != "require_room"]
