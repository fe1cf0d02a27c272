"""A circuit: numbered frames over one lasting TCP connection, with no reply from the far end."""

from adapters.circuit.adapter import CircuitAdapter, CircuitSettings

__all__ = ["CircuitAdapter", "CircuitSettings"]
