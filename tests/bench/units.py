"""Counts the capacity units that DynamoDB would bill for the calls to a table."""

import math
import threading

from chalicelib.storage.limits import item_size
from chalicelib.storage.table import Put

_INDEX_ENTRIES_PER_UNIT = 40
"""An entry is about 100 bytes."""


class BilledTable:
    def __init__(self, table):
        self.read_units = self.write_units = 0
        self._table = table
        self._lock = threading.Lock()

    def __getattr__(self, name):
        return getattr(self._table, name)

    def get(self, key):
        item = self._table.get(key)
        self._bill(read=_read_units([item] if item else []))
        return item

    def get_many(self, keys):
        items, left = self._table.get_many(keys)
        # A key that has no item is billed too.
        self._bill(read=sum(_read_units([item]) - 1 for item in items) + len(keys) - len(left))
        return items, left

    def query(self, *arguments):
        page = self._table.query(*arguments)
        self._bill(read=_read_units(page.entries))
        return page

    def query_index(self, *arguments):
        page = self._table.query_index(*arguments)
        # An eventually consistent read costs half.
        self._bill(read=max(1, math.ceil(len(page.entries) / _INDEX_ENTRIES_PER_UNIT)) / 2)
        return page

    def transact(self, writes, token):
        self._bill(written=_write_units(writes, per_kilobyte=2))
        self._table.transact(writes, token)

    def write_many(self, writes):
        self._bill(written=_write_units(writes, per_kilobyte=1))
        return self._table.write_many(writes)

    def increment(self, *arguments):
        self._bill(written=1)
        return self._table.increment(*arguments)

    def _bill(self, read=0, written=0):
        with self._lock:
            self.read_units += read
            self.write_units += written


def _read_units(items):
    return max(1, math.ceil(sum(map(item_size, items)) / 4096))


def _write_units(writes, per_kilobyte):
    items = [write.item for write in writes if isinstance(write, Put)]
    kilobytes = sum(math.ceil(item_size(item) / 1024) for item in items) + len(writes) - len(items)
    # Moving an index entry is a delete and a put.
    return kilobytes * per_kilobyte + 2 * sum(len(item.indexes) for item in items)
