"""Files, tables and graphs in; a Dataset out."""

from robustsp.ingest.catalogue import load
from robustsp.ingest.store import save

__all__ = ["load", "save"]
