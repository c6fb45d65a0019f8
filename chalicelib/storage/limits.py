"""DynamoDB's limits, enforced for both stores so that what passes locally passes on AWS."""

from collections.abc import Sequence
from itertools import chain

from chalicelib.errors import BadRequest, TooLarge
from chalicelib.storage.table import Item, Key, Put, Write
from chalicelib.text import utf8_length

MAX_ITEM_BYTES = 400 * 1024
MAX_PARTITION_KEY_BYTES = 2048
MAX_SORT_KEY_BYTES = 1024
MAX_TRANSACTION_ITEMS = 100
MAX_TRANSACTION_BYTES = 4 * 1024 * 1024
MAX_PAGE_BYTES = 1024 * 1024
MAX_BATCH_READ = 100
MAX_BATCH_WRITE = 25

# Attribute names, the version token, the format and the expiry.
_FIXED_BYTES = 80
_INDEX_NAME_BYTES = 26


def item_size(item: Item) -> int:
    text = "".join(chain([item.body], item.key, *item.indexes.values()))
    return _FIXED_BYTES + _INDEX_NAME_BYTES * len(item.indexes) + utf8_length(text)


def is_storable(key: Key) -> bool:
    """False for a key that DynamoDB would refuse, and that no item can therefore have."""
    partition, sort = key
    try:
        return (
            0 < len(partition.encode()) <= MAX_PARTITION_KEY_BYTES
            and 0 < len(sort.encode()) <= MAX_SORT_KEY_BYTES
        )
    except UnicodeEncodeError:
        return False


def storable(keys: Sequence[Key]) -> Sequence[Key]:
    """Those of `keys` that an item can have. Short ASCII ones, as most are, pass all at once."""
    parts = list(chain(*keys))
    longest = max(map(len, parts), default=0)
    if all(parts) and longest <= MAX_SORT_KEY_BYTES and "".join(parts).isascii():
        return keys
    return list(filter(is_storable, keys))


def check_write(write: Write) -> int:
    """Refuses a write that DynamoDB would refuse, and returns its size."""
    keys = [write.key, *write.item.indexes.values()] if isinstance(write, Put) else [write.key]
    if not all(map(is_storable, keys)):
        raise BadRequest(
            f"a name is empty, not valid text or longer than {MAX_SORT_KEY_BYTES} bytes"
        )
    size = item_size(write.item) if isinstance(write, Put) else 0
    if size > MAX_ITEM_BYTES:
        raise TooLarge(f"a record would take {size} bytes; the limit is {MAX_ITEM_BYTES}")
    return size


def check_transaction(writes: Sequence[Write]) -> None:
    if len(writes) > MAX_TRANSACTION_ITEMS:
        raise TooLarge(
            f"this needs {len(writes)} records in one transaction; "
            f"the limit is {MAX_TRANSACTION_ITEMS}"
        )
    size = sum(map(check_write, writes))
    if size > MAX_TRANSACTION_BYTES:
        raise TooLarge(
            f"this needs {size} bytes in one transaction; the limit is {MAX_TRANSACTION_BYTES}"
        )
