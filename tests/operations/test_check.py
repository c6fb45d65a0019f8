"""`stijl check` notices each kind of damage."""

import json
from dataclasses import replace

import pytest

from chalicelib.storage.table import Delete, Item, Key, Put
from tests.operations.sample_site import PROJECT
from tests.support import rules
from tests.support.operator import NO_PROBLEMS, problems_of, stijl

NOWHERE = "1" * 40
MASTER = Key(f"REFS#{PROJECT}", "refs/heads/master")


def matching(site, partition, sort=""):
    return [
        item
        for item in site.db.scan()
        if item.key.partition.startswith(partition) and item.key.sort.startswith(sort)
    ]


def lose(*place):
    return lambda site: Delete(matching(site, *place)[0].key, None)


def edit(*place, **fields):
    def damage(site):
        item = matching(site, *place)[0]
        return Put(replace(item, body=json.dumps(json.loads(item.body) | fields)), None)

    return damage


def rewrite(*place, **fields):
    return lambda site: Put(replace(matching(site, *place)[0], **fields), None)


def lose_first_pack(site):
    packs = matching(site, f"PACKS#{PROJECT}")
    return Delete(next(p for p in packs if json.loads(p.body)["objects"] == 3).key, None)


def stray_posting(site):
    return Put(Item(Key("POSTINGS#path:gone", "#1"), "{}", "v"), None)


DAMAGE = [
    (edit(*MASTER, target=NOWHERE), f"refs/heads/master points at {NOWHERE}"),
    (edit(f"REFS#{PROJECT}", "refs/tags/v1", peeled=NOWHERE), "listed as a tag of"),
    (lose(f"REFS#{PROJECT}", "refs/meta/config"), "configuration is not the one"),
    (lose_first_pack, "refs/changes/01/1/1 points at"),
    (lose_first_pack, "history is incomplete"),
    (edit("EDITS#", commit=NOWHERE), f"edit-2/2 points at {NOWHERE}"),
    (lose("PROJECTS", PROJECT), "its project does not exist"),
    (lose("PROJECTS", "All-Projects"), "All-Projects does not exist"),
    (edit("PROJECTS", PROJECT, parent="gone"), "parent gone does not exist"),
    (lose("CHILDREN#"), "not among the children"),
    (lose("CHANGE#2", "ps#00001"), "change 2: it is at patch set 2, but has the patch sets [2]"),
    (edit("CHANGE#2", "head", commit=NOWHERE), "not that of its current patch set"),
    (edit("CHANGE#2", "head", log_length=1), "it is at update 1"),
    (lose("CHANGE#2", "comments#"), "counts 1 comments, but has 0"),
    (lose("CHANGE#2", "head"), "its change does not exist"),
    (lose("CHANGE#2", "head"), "leads to change 2, which does not have this Change-Id"),
    (lose("CHANGE#2", "head"), "lists refs of change 2"),
    (rewrite("CHANGE#2", "head", body="{"), "change 2: it or a record it needs cannot be read"),
    (rewrite("CHANGE#2", "head", indexes={}), "wrong place in the table's indexes"),
    (lose("CHANGE-ID#"), "the entry 'CHANGE-ID#"),
    (lose("MARKS#star"), "the entry 'MARKS#star"),
    (lose("POSTINGS#NEW#reviewer"), "run `stijl reindex`"),
    (lose("LEDGERS#1"), "change 1: 1 of its index entries"),
    (edit("CHANGE-REFS#", "02/", commits=[]), "change 2: 1 of its index entries"),
    (stray_posting, "change 1: 1 search entries propose it in vain"),
    (rewrite("COUNTERS", "changes", body="2"), "change 3: the counter of changes"),
    (rewrite("COUNTERS", "accounts", body="2"), "account 1000002: the counter of accounts"),
    (lose("COUNTERS", "groups"), "the counter of groups"),
    (lose("ACCOUNT-NAMES", "username:bob"), "account 1000002: the entry"),
    (edit("ACCOUNT-NAMES", "email:bob", account=1000001), "leads to account 1000001"),
    (lose("FULL-NAMES", "bob"), "full name does not lead to it"),
    (edit("FULL-NAMES", "bob", accounts=[1000002, 7]), "leads to account 7"),
    (lose("GROUP-NAMES", "Reviewers"), "the entry 'GROUP-NAMES Reviewers'"),
    (edit("GROUP-ALIASES", "name:reviewers", uuid="gone"), "leads to group gone"),
    (lose("PARENTS#1000000"), "the entry 'PARENTS#1000000"),
    (rewrite("ACCOUNT#", body="{"), "it is not JSON"),
    (rewrite("OUTBOX", "project/", body="{}"), "outbox cannot be read"),
]


def test_damage_to_the_table_is_noticed(sample):
    assert stijl("check", on=sample.store) == NO_PROBLEMS
    table = sample.store.table
    for damage, expected in DAMAGE:
        with sample.site() as site:
            write = damage(site)
        before = table.get(write.key)
        table.write_many([write])
        assert expected in "\n".join(problems_of(sample.runtime))
        table.write_many([Put(before, None) if before else Delete(write.key, None)])
    sample.sweep()
    assert stijl("check", on=sample.store) == NO_PROBLEMS


@pytest.mark.parametrize("suffix", [".pack", ".idx", ".json.gz"])
def test_damage_to_the_bucket_is_noticed_despite_a_warm_cache(sample, suffix):
    sample.admin.clone(PROJECT)
    bucket, cache = sample.store.bucket, sample.runtime.settings.cache_dir
    key = next(blob.key for blob in bucket.list("") if blob.key.endswith(suffix))
    data = bytearray(bucket.get(key))
    data[len(data) // 2] ^= 1
    bucket.put(key, data)
    assert key in stijl("check", on=sample.store, expect=1, STIJL_CACHE_DIR=str(cache))
    bucket.delete(key)
    assert f"{key} is missing from the bucket" in stijl("check", on=sample.store, expect=1)
    assert any(cache.glob("packs/*"))


def test_reindexing_mends_what_check_sends_it_to(sample):
    with sample.site() as site:
        site.db.write_items(delete=[item.key for item in matching(site, "POSTINGS#")])
    assert "run `stijl reindex`" in stijl("check", on=sample.store, expect=1)
    stijl("reindex", on=sample.store)
    assert stijl("check", on=sample.store) == NO_PROBLEMS


def test_ordinary_use_gives_no_error(sample):
    sample.stream_paused = True
    sample.admin.delete("/changes/2")
    assert stijl("check", on=sample.store) == NO_PROBLEMS
    sample.sweep()
    sample.admin.post("/projects/team%2Fapp/gc", {})
    rules.grant(sample, PROJECT, "push", rules.ADMINISTRATORS, force=True)
    sample.admin.clone(PROJECT).git("push", "--force", "origin", "HEAD~:refs/heads/master")
    assert stijl("check", on=sample.store).splitlines() == [
        "warning: project team/app: change 1 is merged, but not in refs/heads/master",
        "Errors: 0. Warnings: 1.",
    ]
    refused = sample.admin.post("/config/server/check.consistency", {}, expect=405)
    assert "stijl check" in refused.text
