"""AFTN, NADIN and AISR."""

from adapters.aftn.adapter import AftnAdapter, AftnSettings

__all__ = ["AftnAdapter", "AftnSettings"]
