"""Publishes comments as part of an update."""

from collections.abc import Iterator, Sequence

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.attention_rules import Reply
from chalicelib.changes.discussion.comments import Comment, CommentBatch, load_comments, threads_of
from chalicelib.changes.discussion.drafts import load_drafts, stage_drafts
from chalicelib.changes.update import ChangeUpdate
from chalicelib.errors import Conflict
from chalicelib.text import utf8_length

MAX_COMMENTS = 6_000
MAX_COMMENT_BYTES_IN_ALL = 3 * 1024 * 1024

# Well under an item's limit, which leaves room for the notices that replace deleted comments.
_BATCH_BYTES = 200_000


def publish_drafts(update: ChangeUpdate, access: ChangeAccess) -> int:
    """Publishes all of the caller's drafts, as a push may ask, and returns how many they were.

    It adds up to four items to the transaction.
    """
    change = update.change
    drafts = load_drafts(update.site, change.number, access.caller.signed_in().id)
    comments = drafts.comments
    if comments:
        replies = any(comment.in_reply_to for comment in comments)
        earlier = load_comments(update.site, change.number) if replies else []
        publish_comments(update, access, comments, earlier)
        stage_drafts(update.tx, change, drafts, [])
        update.say(count_comments(comments))
        update.announce_review()
    return len(comments)


def publish_comments(
    update: ChangeUpdate,
    access: ChangeAccess,
    comments: Sequence[Comment],
    earlier: Sequence[Comment],
    *,
    tag: str | None = None,
) -> None:
    """`earlier` is the change's published comments; it may be empty if nothing is a reply."""
    change = update.change
    change.comment_count += len(comments)
    change.comment_bytes += sum(comment.size for comment in comments)
    if change.comment_count > MAX_COMMENTS:
        raise Conflict(f"a change can have at most {MAX_COMMENTS} comments")
    if change.comment_bytes > MAX_COMMENT_BYTES_IN_ALL:
        raise Conflict(f"a change's comments can take at most {MAX_COMMENT_BYTES_IN_ALL} bytes")
    stamp = {"when": update.when, "real_author": update.entry.real_author}
    published = [each.model_copy(update=stamp | {"tag": tag or each.tag}) for each in comments]
    for part, batch in enumerate(_batches(published)):
        update.tx.save(
            CommentBatch(
                change=change.number, sequence=update.entry.sequence, part=part, comments=batch
            )
        )
    threads = threads_of([*earlier, *published])
    change.unresolved_count += _unresolved(threads) - _unresolved(threads_of(earlier))
    change.commenters = sorted({*change.commenters, access.caller.signed_in().id})
    reply = update.attention.reply = update.attention.reply or Reply()
    reply.has_content = True
    reply.opens_thread = any(each.in_reply_to is None and each.unresolved for each in published)
    reply.answers = _people_answered(access, [t for t in threads if t[-1].when == update.when])


def count_comments(comments: Sequence[Comment]) -> str:
    """As in a change message."""
    return f"({len(comments)} comment{'s' * (len(comments) > 1)})"


def _unresolved(threads: Sequence[Sequence[Comment]]) -> int:
    return sum(thread[-1].unresolved for thread in threads)


def _people_answered(access: ChangeAccess, threads: Sequence[Sequence[Comment]]) -> set[int]:
    """An open thread is its author's to answer; a resolved one spares those who have approved."""
    change = access.change
    in_charge = access.caller.id in (change.owner, change.uploader)
    approvers = {
        vote.account
        for label in access.labels
        if label.name == "Code-Review"
        for vote in change.votes_on(label.name)
        if vote.value == label.highest
    }
    people: set[int] = set()
    for thread in threads:
        authors = {comment.author for comment in thread}
        if not thread[-1].unresolved:
            people |= authors - approvers
        elif in_charge:
            people |= authors
    return people


def _batches(comments: Sequence[Comment]) -> Iterator[list[Comment]]:
    batch: list[Comment] = []
    size = 0
    for comment in comments:
        length = utf8_length(comment.to_json())
        if batch and size + length > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(comment)
        size += length
    yield batch
