"""Lets something happen at the worst moment."""

from contextlib import contextmanager

from chalicelib.storage.transaction import Transaction


@contextmanager
def before_commit(interference, *, after=0):
    """Calls `interference` once, when `after` transactions that announce something have passed."""
    commit = Transaction.commit
    countdown = [after]

    def interfering(tx):
        if tx.facts:
            countdown[0] -= 1
            if countdown[0] == -1:
                interference()
        commit(tx)

    Transaction.commit = interfering
    try:
        yield
    finally:
        Transaction.commit = commit
    assert countdown[0] < 0, "the interference never happened"


class Killed(BaseException):
    """Passes every handler, as the end of a process does."""
