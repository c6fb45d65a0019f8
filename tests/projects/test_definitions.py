"""Labels and submit requirements as configuration."""

from chalicelib.projects.model import load_project
from chalicelib.projects.policy import policy_of
from tests.support import rules
from tests.support.rules import VERIFIED

LABELS = "/projects/app/labels/"
REQUIREMENTS = "/projects/app/submit_requirements/"


def names(answer):
    return [info["name"] for info in answer.json]


def test_a_label_is_created_updated_and_deleted(server, admin, alice):
    server.add_project("app")
    label = {"values": VERIFIED, "function": "NoBlock", "branches": ["master", "^refs/heads/s.*"]}
    alice.put(f"{LABELS}Verified", label, expect=403)
    assert admin.put(f"{LABELS}Verified", label, expect=201).json == {
        "name": "Verified",
        "project_name": "app",
        "function": "NoBlock",
        "values": {"-1": "Fails", " 0": "No score", "+1": "Verified"},
        "default_value": 0,
        "branches": ["refs/heads/master", "^refs/heads/s.*"],
        "can_override": True,
        "allow_post_submit": True,
    }
    update = {"name": "CI", "copy_condition": "is:MIN", "ignore_self_approval": True}
    updated = admin.put(f"{LABELS}Verified", update, expect=200).json
    assert updated.items() >= (update | {"function": "NoBlock"}).items()
    assert admin.get(f"{LABELS}CI").json == updated
    assert names(admin.get(f"{LABELS}?inherited")) == ["Code-Review", "CI"]
    assert names(admin.get(f"{LABELS}?inherited&voteable-on-ref=master")) == ["Code-Review"]
    for highest, voteable in ((0, []), (1, ["CI"])):
        rules.grant(server, "app", "label-CI", rules.CHANGE_OWNER, min=-1, max=highest)
        assert names(admin.get(f"{LABELS}?voteable-on-ref=master")) == voteable
    alice.get(LABELS, expect=403)

    admin.put(f"{LABELS}ci", label, expect=409)
    admin.put(f"{LABELS}bad_name", label, expect=400)
    admin.put(f"{LABELS}New", {}, expect=400)
    for bad in [
        {"values": {"x": "y"}},
        {"values": {"1": "a", "+1": "b"}},
        {"values": {"0": "a", "30000": "b"}},
        {"default_value": 5},
        {"function": "Other"},
        {"branches": ["^refs/("]},
        {"copy_condition": "(is:MIN"},
        {"copy_condition": "changekind:OTHER"},
        {"name": ""},
    ]:
        admin.put(f"{LABELS}CI", bad, expect=400)

    batch = {"delete": ["CI"], "create": [{"name": "A", **label}, {"name": "B", **label}]}
    admin.post(LABELS, batch | {"update": {"missing": {}}}, expect=422)
    assert names(admin.get(LABELS)) == ["CI"]
    admin.post(LABELS, batch | {"update": {"B": {"default_value": 1}}})
    admin.delete(f"{LABELS}A", expect=204)
    admin.delete(f"{LABELS}A", expect=404)
    assert [(each["name"], each["default_value"]) for each in admin.get(LABELS).json] == [("B", 1)]


def test_a_requirement_is_created_updated_and_deleted(server, admin, alice):
    server.add_project("app")
    requirement = {
        "description": "Someone else approves",
        "applicability_expression": "-branch:refs/meta/config",
        "submittability_expression": "label:Code-Review=MAX,user=non_uploader",
        "override_expression": 'topic:"urgent; really"',
        "allow_override_in_child_projects": True,
    }
    alice.put(f"{REQUIREMENTS}Peer", requirement, expect=403)
    admin.put(f"{REQUIREMENTS}Peer", requirement, expect=201)
    assert admin.get(f"{REQUIREMENTS}Peer").json.items() > requirement.items()
    simple = {"submittability_expression": "is:true"}
    assert "description" not in admin.put(f"{REQUIREMENTS}Peer", simple, expect=200).json
    admin.put(f"{REQUIREMENTS}peer", simple, expect=409)
    for bad in ({}, {"submittability_expression": "a AND"}, simple | {"name": "Other"}):
        admin.put(f"{REQUIREMENTS}Peer", bad, expect=400)
    unknown = {"submittability_expression": "has:approval_code-owners"}
    refusal = admin.put(f"{REQUIREMENTS}Peer", unknown, expect=400).text
    assert refusal.startswith("invalid submittableIf 'has:approval_code-owners'")
    admin.post(REQUIREMENTS, {"update": {"missing": simple}}, expect=422)
    admin.post(REQUIREMENTS, {"delete": ["Peer"], "create": [simple | {"name": n} for n in "AB"]})
    admin.post(REQUIREMENTS, {"update": {"B": simple | {"name": "a"}}}, expect=409)
    admin.post(REQUIREMENTS, {"update": {"B": simple | {"name": "C"}}})
    admin.delete(f"{REQUIREMENTS}A", expect=204)
    assert names(admin.get(REQUIREMENTS)) == ["C"]


def test_a_child_overrides_only_what_its_parent_lets_it(server):
    server.add_project("base")
    server.add_project("app", parent="base")
    for name, gives_way in (("Firm", False), ("Soft", True)):
        rules.add_label(server, "base", name, voters=None, can_override=gives_way)
        rules.add_label(server, "app", name.upper(), voters=None, branches=["refs/heads/stable/*"])
        rules.add_requirement(
            server, "base", name, "is:true", allow_override_in_child_projects=gives_way
        )
        rules.add_requirement(server, "app", name, "is:false")
    with server.site() as site:
        policy = policy_of(site, load_project(site, "app"))
    expressions = {each.name: each.submittable_if for each in policy.requirements}
    assert (expressions["Firm"], expressions["Soft"]) == ("is:true", "is:false")
    for branch, labels in (("master", ["Firm"]), ("stable/1", ["Firm", "SOFT"])):
        found = policy.labels_on(f"refs/heads/{branch}")
        assert [label.name for label in found] == ["Code-Review", *labels]


def test_label_functions_become_requirements(server, admin):
    server.add_project("app")
    branches = ["master", "refs/heads/v1.0/*"]
    rules.add_label(server, "app", function="MaxWithBlock", branches=branches)
    rules.add_label(server, "app", "Veto", function="AnyWithBlock", can_override=False)
    rules.add_label(server, "app", "Hint")
    assert admin.get(f"{LABELS}Hint").json["function"] == "NoOp"
    statuses = [admin.post("/projects/app/migrate-labels").json["status"] for _ in range(2)]
    assert statuses == ["MIGRATED", "NO_CHANGE"]
    assert {label["function"] for label in admin.get(LABELS).json} == {"NoBlock"}
    verified, veto = admin.get(REQUIREMENTS).json
    assert verified["submittability_expression"] == "label:Verified=MAX -label:Verified=MIN"
    assert verified["applicability_expression"] == (
        r'branch:"refs/heads/master" OR branch:"^refs/heads/v1\\.0/.*"'
    )
    assert veto["submittability_expression"] == "-label:Veto=MIN"
    assert veto["allow_override_in_child_projects"] is False


def test_a_requirement_decides_whether_a_change_can_be_submitted(server, admin, alice):
    server.add_project("app")
    rules.make_owner(server, "app", alice)
    rules.add_requirement(server, "app", "Code-Review", "label:Code-Review=MAX,user=non_uploader")
    change = alice.clone("app").upload()
    alice.review(change, 2)
    assert "Code-Review" in alice.post(f"/changes/{change}/submit", expect=409).text
    assert admin.approve_and_submit(change)["status"] == "MERGED"
