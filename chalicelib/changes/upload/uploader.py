"""Stages one commit of a push for review, with everything that the push options ask for."""

from collections.abc import Sequence
from typing import NamedTuple

from chalicelib.accounts.model import Account, account_named, email_entry
from chalicelib.accounts.resolve import resolve_account
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import Notify
from chalicelib.changes.discussion.publishing import publish_drafts
from chalicelib.changes.discussion.reviewers import add_reviewers, can_read, find_reviewers
from chalicelib.changes.model import Change, ReviewerState, Vote
from chalicelib.changes.revisions.patch_sets import (
    add_patch_set,
    creating_change,
    patch_set_tag,
    reserve_change_numbers,
    upload_preferences,
)
from chalicelib.changes.revisions.stacks import stacks_under
from chalicelib.changes.state import attributes
from chalicelib.changes.state.lifecycle import may_mark_private
from chalicelib.changes.submit.merged import mark_merged, submission_of_one
from chalicelib.changes.update import ChangeUpdate, updating_in
from chalicelib.changes.upload.options import PushOptions
from chalicelib.changes.upload.selection import Upload
from chalicelib.errors import Conflict, Forbidden
from chalicelib.git.commits import Commit
from chalicelib.git.refs import read_ref
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission
from chalicelib.storage.transaction import Transaction


class Uploaded(NamedTuple):
    change: Change
    commit: Commit
    prior: str | None = None
    """The commit of the patch set before; None for a new change."""
    outdated: Sequence[Vote] = ()


def notify_as_asked(access: Access, options: PushOptions) -> Notify:
    def ids(names: Sequence[str]) -> tuple[int, ...]:
        return tuple(resolve_account(access.site, access.caller, name).id for name in names)

    return Notify(
        level=options.notify,
        to=ids(options.notify_to),
        cc=ids(options.notify_cc),
        bcc=ids(options.notify_bcc),
    )


class Uploader:
    """Reads once what all of `uploads` have in common."""

    def __init__(
        self,
        access: Access,
        branch: str,
        options: PushOptions,
        uploads: Sequence[Upload],
        *,
        as_draft: bool,
    ) -> None:
        def people(names: Sequence[str]) -> list[Account]:
            found = (find_reviewers(access, branch, name, confirmed=True) for name in names)
            return [account for named in found for account in named.accounts]

        site = access.site
        self._access = access
        self._branch = branch
        self._options = options
        self._as_draft = as_draft
        self._pusher = access.caller.signed_in()
        self._reviewers = people(options.reviewers)
        self._ccs = people(options.ccs)
        self._notify = notify_as_asked(access, options)
        self._stacks = stacks_under(site, access.project.name, branch, uploads[-1].commit.id)
        self._numbers = iter(reserve_change_numbers(site, sum(not u.existing for u in uploads)))

    def stage(self, tx: Transaction, upload: Upload) -> Uploaded:
        commit, existing = upload
        if existing:
            return self._replace(tx, existing, commit)
        with creating_change(
            tx,
            self._access,
            self._branch,
            commit,
            description=self._options.message,
            votes=self._options.votes,
            stacks=self._stacks,
            number=next(self._numbers),
        ) as update:
            update.change.draft = self._as_draft
            self._apply_options(update, commit)
        return Uploaded(update.change, commit)

    def _replace(self, tx: Transaction, existing: ChangeAccess, commit: Commit) -> Uploaded:
        change, options = existing.change, self._options
        self._check_flags(existing)
        prior, votes = change.commit, list(change.votes)
        with updating_in(tx, change, self._pusher.id) as update:
            add_patch_set(
                update,
                self._access,
                commit,
                description=options.message,
                votes=options.votes,
                stacks=self._stacks,
            )
            if existing.is_owner and not self._as_draft:
                change.draft = False
            if options.publish_comments or (
                options.publish_comments is None
                and upload_preferences(self._access).publish_comments_on_push
            ):
                publish_drafts(update, existing)
            self._apply_options(update, commit)
            update.entry.tag = patch_set_tag(change)
        kept = {(vote.account, vote.label) for vote in change.votes}
        outdated = [vote for vote in votes if (vote.account, vote.label) not in kept]
        return Uploaded(change, commit, prior, outdated)

    def _check_flags(self, existing: ChangeAccess) -> None:
        change, options = existing.change, self._options
        if self._as_draft and not change.draft:
            raise Conflict(
                f"change {change.number} is published, so it takes no draft patch set; "
                "push to refs/for/ with %wip or %edit"
            )
        toggles = options.work_in_progress not in (None, change.work_in_progress)
        if toggles and not existing.can(Permission.TOGGLE_WIP_STATE):
            raise Forbidden(
                f"{Permission.TOGGLE_WIP_STATE} not permitted on change {change.number}"
            )
        if options.private not in (None, change.private) and not may_mark_private(existing):
            raise Forbidden(f"only its owner may change whether change {change.number} is private")

    def _apply_options(self, update: ChangeUpdate, commit: Commit) -> None:
        change, options = update.change, self._options
        update.notify = self._notify
        update.automatic_attention = options.automatic_attention
        if options.topic is not None:
            attributes.set_topic(update, options.topic, quiet=True)
        attributes.change_hashtags(update, options.hashtags, quiet=True)
        attributes.set_custom_values(update, options.custom_values)
        if options.private is not None:
            attributes.set_private(update, options.private, quiet=True)
        if options.work_in_progress is not None:
            attributes.set_work_in_progress(update, options.work_in_progress, quiet=True)
        reviewers = (account for account in self._reviewers if account.id != change.owner)
        add_reviewers(update, reviewers, ReviewerState.REVIEWER)
        # A CC can see the change, so nobody becomes one of a hidden change unasked.
        unasked = [] if change.private or change.draft else self._people_in(commit)
        ccs = (account for account in (*self._ccs, *unasked) if account.id != change.owner)
        add_reviewers(update, ccs, ReviewerState.CC, demote=False)
        if options.merged:
            ref = read_ref(update.site, change.project, change.branch)
            submission = submission_of_one(update, self._pusher.id)
            mark_merged(update, submission, ref.target if ref else commit.id, "")

    def _people_in(self, commit: Commit) -> list[Account]:
        """Its author and committer, where they are others who have an account."""
        emails = dict.fromkeys((commit.author.email, commit.committer.email))
        found = (
            account_named(self._access.site, email_entry(email))
            for email in emails
            if not self._pusher.has_email(email)
        )
        return [
            account
            for account in found
            if account and account.active and can_read(self._access, self._branch, account)
        ]
