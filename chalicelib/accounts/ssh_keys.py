"""SSH public keys. Stijl has no SSH server; it keeps them for the clients that manage them."""

import base64

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.model import Account, account_partition
from chalicelib.accounts.rights import require_self_or
from chalicelib.errors import BadRequest, NotFound
from chalicelib.site import Site
from chalicelib.storage.records import Record, Value
from chalicelib.storage.table import Key
from chalicelib.text import trimmed_line

MAX_KEYS = 50
MAX_KEY_LENGTH = 6_000


class SshKey(Value):
    seq: int
    algorithm: str
    encoded: str
    comment: str | None = None

    @property
    def line(self) -> str:
        return f"{self.algorithm} {self.encoded} {self.comment or ''}".rstrip()


class KeyRing(Record):
    account: int
    keys: tuple[SshKey, ...] = ()
    last_seq: int = 0
    """Numbers are not reused, so that a repeated DELETE cannot hit a newer key."""

    @property
    def key(self) -> Key:
        return Key(account_partition(self.account), "ssh-keys")

    def including(self, key: SshKey) -> "KeyRing":
        if len(self.keys) >= MAX_KEYS:
            raise BadRequest(f"an account can have at most {MAX_KEYS} SSH keys")
        return self.model_copy(update={"keys": (*self.keys, key), "last_seq": key.seq})

    def numbered(self, seq: str) -> SshKey:
        for key in self.keys:
            if str(key.seq) == seq:
                return key
        raise NotFound(seq)


def parse_key(text: str, seq: int) -> SshKey:
    """From a line as OpenSSH writes it: algorithm, key and an optional comment."""
    parts = (trimmed_line("the SSH key", text.replace("\t", " "), MAX_KEY_LENGTH) or "").split(
        None, 2
    )
    if len(parts) < 2 or not _is_key(*parts[:2]):
        raise BadRequest("Invalid SSH Key: expected one line of an OpenSSH public key file")
    return SshKey(seq=seq, algorithm=parts[0], encoded=parts[1], comment="".join(parts[2:]) or None)


def key_ring(site: Site, account: Account, *, actor: Caller) -> KeyRing:
    require_self_or(actor, account, Capability.MODIFY_ACCOUNT)
    empty = KeyRing(account=account.id)
    return site.db.get(KeyRing, empty.key) or empty


def add_key(site: Site, account: Account, text: str, *, actor: Caller) -> SshKey:
    """A key that the account already has is returned as it is."""
    require_self_or(actor, account, Capability.ADMINISTRATE_SERVER)
    ring = key_ring(site, account, actor=actor)
    key = parse_key(text, ring.last_seq + 1)
    for known in ring.keys:
        if known.encoded == key.encoded:
            return known
    with site.transaction(actor.id) as tx:
        tx.save(ring.including(key))
    return key


def delete_key(site: Site, account: Account, seq: str, *, actor: Caller) -> None:
    require_self_or(actor, account, Capability.ADMINISTRATE_SERVER)
    ring = key_ring(site, account, actor=actor)
    gone = ring.numbered(seq)
    with site.transaction(actor.id) as tx:
        tx.save(ring.model_copy(update={"keys": tuple(key for key in ring.keys if key != gone)}))


def _is_key(algorithm: str, encoded: str) -> bool:
    """A key is a run of length-prefixed fields, of which the first names its algorithm."""
    try:
        blob = base64.b64decode(encoded, validate=True)
    except ValueError:
        return False
    fields, at = [], 0
    while at < len(blob):
        start = at + 4
        at = start + int.from_bytes(blob[at:start])
        fields.append(blob[start:at])
    is_whole = at == len(blob) or "-cert-" in algorithm
    return is_whole and len(fields) > 1 and fields[0] == algorithm.encode()
