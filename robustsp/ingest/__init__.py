"""Files, tables and graphs in; a Dataset out."""

from robustsp.ingest.exchange import from_networkx, to_networkx
from robustsp.ingest.importer import import_data
from robustsp.ingest.store.catalogue import load
from robustsp.ingest.store.writing import save
