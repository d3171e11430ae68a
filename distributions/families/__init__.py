"""One `Family` for each kind of tie."""

__all__ = []
