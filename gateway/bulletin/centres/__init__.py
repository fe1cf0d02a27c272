"""The centres outside the US whose layouts are known. Each has a module, listed in `CENTRES`."""

from gateway.bulletin.centres import incois, jma
from gateway.bulletin.centres.centre import Centre, Reading

CENTRES: tuple[Centre, ...] = (jma.CENTRE, incois.CENTRE)

__all__ = ["CENTRES", "Centre", "Reading"]
