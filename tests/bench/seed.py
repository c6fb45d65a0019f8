"""Builds a large site from the product's own records, without pushing each change."""

import random
import shutil
import tempfile
from contextlib import closing
from pathlib import Path

from chalicelib.accounts.create import stage_account
from chalicelib.accounts.model import Token
from chalicelib.accounts.passwords import hash_generated
from chalicelib.changes.files.file_lists import FileLists, attach_files
from chalicelib.changes.messages import generated_tag
from chalicelib.changes.model import (
    NUMBERS,
    Attention,
    Change,
    ChangeIdEntry,
    LogEntry,
    PatchSet,
    ReviewerState,
    Status,
    Submission,
    Vote,
)
from chalicelib.changes.requirements.evaluation import results_at_merge
from chalicelib.clock import DAY, MINUTE
from chalicelib.git.commits import Commit, Person
from chalicelib.git.diff.file_changes import FileChange
from chalicelib.git.refs import read_ref
from chalicelib.groups.model import group_named, stage_group, stage_update
from chalicelib.search.indexing import derived_records
from chalicelib.storage.database import chunks, new_version
from chalicelib.storage.schema import FORMAT
from chalicelib.storage.table import Put
from tests.bench import population as people
from tests.bench.population import account_id, skewed
from tests.support import rules
from tests.support.server import Server
from tests.support.stores import EmbeddedStore

REVISION = 1
"""Raise it when the sites should differ, so that cached ones are built anew."""

_BRANCH = "refs/heads/master"
_CHANGES_PER_TRANSACTION = 4_000
_SYLLABLES = [first + second for first in "bdfgklmnprstvz" for second in ("a", "e", "i", "on")]
_WORDS = [first + second for first in _SYLLABLES for second in _SYLLABLES]


def cached_site(cache, changes):
    """A folder for `stijl serve --data`. Work on a copy."""
    site = cache / f"format{FORMAT}-revision{REVISION}-{changes}"
    if not site.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            shutil.move(_build(Path(scratch), changes), site)
    return site


def _build(scratch, changes):
    store = EmbeddedStore(scratch / "site")
    plans = [people.plan_of(age) for age in range(changes)]
    with closing(store.table), Server(store, scratch, anonymous_read=False) as server:
        _add_people(server)
        _add_projects(server, sorted({plan.project for plan in plans}))
        with server.site() as site:
            site.db.increment(NUMBERS, changes)
            names = {people.project_name(plan.project) for plan in plans}
            tips = {name: read_ref(site, name, _BRANCH).target for name in names}
            newest = site.now() - DAY
            for ages in chunks(range(changes)[::-1], _CHANGES_PER_TRANSACTION):
                stories = [
                    _Story(site, age, changes - age, plans[age], newest, tips) for age in ages
                ]
                _write(store, (record for story in stories for record in story.records))
                _write(store, (r for s in stories for r in derived_records(site, s.change)))
    return scratch / "site"


def _write(store, records):
    """Past DynamoDB's batch size, which would cost an fsync for every 25 items."""
    version = new_version()
    items = sorted((record.to_item(version) for record in records), key=lambda item: item.key)
    store.table.write_many([Put(item, None) for item in items])


def _add_people(server):
    with server.site() as site:
        for user in range(people.USERS + 1):
            name = people.username(user)
            with site.transaction(None) as tx:
                account = stage_account(
                    site, tx, name, name=f"User {user}", email=f"{name}@example.com", password=None
                )
                assert account.id == account_id(user)
                # Hashed as the passwords that the site generates are.
                token = Token(id="benchmark", hash=hash_generated(people.password(user)))
                tx.save(account.model_copy(update={"tokens": (token,)}))
        for team in range(people.TEAMS):
            with site.transaction(None) as tx:
                members = map(account_id, people.members_of(team))
                stage_group(site, tx, people.team_name(team), members=members)
        robots = group_named(site, "Service Users")
        with site.transaction(None) as tx:
            members = frozenset([account_id(people.ROBOT)])
            stage_update(tx, robots, robots.model_copy(update={"members": members}))


def _add_projects(server, projects):
    """Each is owned by a team, and needs Code-Review and Verified."""
    root = rules.ALL_PROJECTS
    verified = {"values": rules.VERIFIED, "function": "NoBlock"}
    server.admin.put(f"/projects/{root}/labels/Verified", verified)
    server.admin.put(
        f"/projects/{root}/submit_requirements/Verified",
        {"submittability_expression": "label:Verified=MAX AND -label:Verified=MIN"},
    )
    rules.grant(server, root, "label-Verified", "Service Users", min=-1, max=1)
    for project in projects:
        team = people.team_name(people.team_of(project))
        name = server.add_project(people.project_name(project), owners=[team])
        if people.is_restricted(project):
            for group in (team, "Service Users"):
                rules.grant(server, name, "read", group, exclusive=True)


class _Story:
    """One change: each patch set is uploaded and verified, and the last one is reviewed."""

    def __init__(self, site, age, number, plan, newest, tips):
        self._site = site
        self._dice = dice = random.Random(f"story {age}")
        self._plan = plan
        project, owner = people.project_name(plan.project), account_id(plan.owner)
        updates = 2 * plan.patch_sets + len(plan.reviewers)
        created = newest - (age * 5 + updates) * MINUTE
        self.change = change = Change(
            number=number,
            project=project,
            branch=_BRANCH,
            change_id=f"I{self._hash()}",
            owner=owner,
            uploader=owner,
            created=created,
            updated=created,
            parents=(tips[project],),
            subject=self._words(6).capitalize(),
            topic=self._words(1) if dice.random() < 0.2 else None,
            hashtags=[self._words(1)] if dice.random() < 0.1 else [],
        )
        entry = ChangeIdEntry(
            change_id=change.change_id, project=project, branch=_BRANCH, number=number
        )
        self.records = [change, entry]
        message = f"{change.subject}\n\n{self._words(8)}.\n\nChange-Id: {change.change_id}\n"
        folder = f"src/{self._words(1)}"
        paths = sorted({f"{folder}/{self._words(1)}.py" for _ in range(dice.randint(1, 4))})
        for _ in range(plan.patch_sets):
            self._upload(message, paths)
            self._vote(people.ROBOT, "Verified", 1, "Build succeeded")
        for user in plan.reviewers:
            values = [2] if plan.status is Status.MERGED else [-1, 1, 1, 2]
            self._vote(user, "Code-Review", dice.choice(values), self._words(5))
        self._finish()

    def _upload(self, message, paths):
        change, owner = self.change, self._plan.owner
        change.patch_set += 1
        change.commit, change.votes = self._hash(), []
        person = Person.at(f"User {owner}", f"{people.username(owner)}@example.com", change.updated)
        commit = Commit(
            id=change.commit,
            tree=self._hash(),
            parents=change.parents,
            author=person,
            committer=person,
            message=message,
        )
        patch_set = PatchSet(
            change=change.number,
            number=change.patch_set,
            commit=commit,
            parent_subjects=("Initial empty repository",),
            uploader=change.owner,
            created=change.updated,
        )
        files = [FileChange(path=path, inserted=self._dice.randint(1, 80)) for path in paths]
        attach_files(self._site, patch_set, FileLists(files, None))
        change.insertions = patch_set.insertions
        self.records.append(patch_set)
        text = f"Uploaded patch set {change.patch_set}."
        self._log(change.owner, text, tag=generated_tag("newPatchSet"))

    def _vote(self, user, label, value, text):
        change, voter = self.change, account_id(user)
        vote = Vote(account=voter, label=label, value=value, when=change.updated + MINUTE)
        change.votes = [*change.votes, vote]
        joins = {} if voter in change.reviewers else {voter: ReviewerState.REVIEWER}
        change.reviewers += joins
        change.commenters = change.reviewed_by = sorted(change.reviewers)
        message = f"Patch Set {change.patch_set}: {label}{value:+d}\n\n{text}"
        self._log(voter, message, votes=change.votes, reviewer_updates=joins)

    def _finish(self):
        change = self.change
        change.status, when = self._plan.status, change.updated
        last = change.reviewers[-1]
        change.attention_removed = {last: Attention(when=when, reason="Removed on reply", by=last)}
        if change.is_open:
            reason = "Someone else replied on the change"
            change.attention = {change.owner: Attention(when=when, reason=reason, by=last)}
        if change.status is Status.MERGED:
            change.submission = Submission(id=str(change.number), submitter=last, when=when)
            change.requirements = results_at_merge(self._site, change, None)

    def _log(self, author, message, **fields):
        change = self.change
        change.log_length += 1
        change.updated += MINUTE
        self.records.append(
            LogEntry(
                change=change.number,
                sequence=change.log_length,
                when=change.updated,
                author=author,
                patch_set=change.patch_set,
                message=message,
                **fields,
            )
        )

    def _words(self, count):
        return " ".join(_WORDS[skewed(self._dice, len(_WORDS))] for _ in range(count))

    def _hash(self):
        return f"{self._dice.getrandbits(160):040x}"
