from tests.support.rules import add_group, add_label, add_requirement
from tests.support.search import found


def statuses(user, number):
    info = user.get(f"/changes/{number}?o=SUBMIT_REQUIREMENTS").json
    return {each["name"]: each["status"] for each in info["submit_requirements"]}


def verdicts(user, number):
    [record] = user.get(f"/changes/{number}?o=LABELS").json["submit_records"]
    return {each["label"]: each["status"] for each in record["labels"]}


def test_requirements_decide_submit_and_stay_as_they_were(server, admin, alice, bob, project):
    add_label(server, project, function="NoBlock")
    add_requirement(
        server,
        project,
        "Tested",
        "label:Verified=MAX,user=non_uploader -label:Verified=MIN",
        override_expression="hashtag:urgent",
    )
    add_requirement(server, project, "Docs", "is:false", applicability_expression="ext:md")
    number = alice.clone(project).upload()
    admin.review(number, 2)
    alice.review(number, labels={"Verified": 1})
    assert verdicts(bob, number) == {"Code-Review": "OK", "Verified": "NEED"}
    bob.review(number, labels={"Verified": -1})
    assert verdicts(bob, number)["Verified"] == "REJECT"
    assert "'Tested' is unsatisfied" in admin.post(f"/changes/{number}/submit", expect=409).text
    alice.post(f"/changes/{number}/hashtags", {"add": ["urgent"]})
    at_merge = {"Code-Review": "SATISFIED", "Tested": "OVERRIDDEN", "Docs": "NOT_APPLICABLE"}
    assert statuses(bob, number) == at_merge
    assert found(bob, "label:Tested=ok label:Verified=may -label:Docs=ok") == [number]
    admin.post(f"/changes/{number}/submit")
    add_requirement(server, project, "Later", "is:false")
    assert statuses(bob, number) == at_merge

    add_label(server, "All-Projects", "Legal", voters=None)
    add_label(server, project, "Legal", voters=None, values={"0": "Not wanted here"})
    add_group(server, "Team", alice, admin)
    add_requirement(server, project, "Later", "ownerin:Team label:Code-Review=MAX,group=Team")
    other = alice.clone(project).upload()
    assert statuses(bob, other)["Later"] == "UNSATISFIED"
    admin.review(other, 2)
    assert statuses(bob, other)["Later"] == "SATISFIED"
    assert "Legal" not in statuses(bob, other)
    admin.put("/groups/Team/name", {"name": "Renamed"})
    assert statuses(bob, other)["Later"] == "ERROR"
    assert "'Later' has an error" in admin.post(f"/changes/{other}/submit", expect=409).text


def test_trying_a_requirement_or_a_query_on_a_change(server, admin, alice, project):
    number = alice.clone(project).upload(files={"app.cfg": "debug = true\nport = 1\n"})
    admin.review(number, 2)
    alice.review(number, 1)
    admin.put("/accounts/alice/emails/spare@example.org", {"no_confirmation": True})
    expected = {
        "authoremail:.*@example.com committeremail:alice.* uploaderemail:alice.*": "SATISFIED",
        "file:\"'^.*cfg',withDiffContaining='debug'\"": "SATISFIED",
        "file:\"'.cfg',withDiffContaining='^.*false'\"": "UNSATISFIED",
        "distinctvoters:[Code-Review,Verified],value=MAX,count>0": "SATISFIED",
        "distinctvoters:[Code-Review,Verified]&count>1": "SATISFIED",
        "distinctvoters:[Code-Review]&value=MAX&count>1": "UNSATISFIED",
        "file:\"'.cfg',withDiffContaining='^debug = true\\sport'\"": "SATISFIED",
        "uploaderemail:spare.*": "UNSATISFIED",
        "owner:ali": "UNSATISFIED",
        "label:Code-Review>0&count=1&non_uploader label:Code-Review>0&count=2": "SATISFIED",
        "label:Code-Review>0&alice&non_uploader": "ERROR",
        "label:Code-Review=MAX,users=human_reviewers": "SATISFIED",
        "label:Code-Review=2,user=non_contributor": "SATISFIED",
        "has:submodule-update": "UNSATISFIED",
        "is:submittable": "ERROR",
        "word": "ERROR",
        "(": "ERROR",
    }
    for expression, status in expected.items():
        body = {"name": "Trial", "submittability_expression": expression}
        result = alice.post(f"/changes/{number}/check.submit_requirement", body).json
        assert result["status"] == status, result
    answer = alice.get(f"/changes/{number}/query", params={"expression": "is:open -is:wip"}).json
    assert answer == {"status": True, "passing_atoms": ["is:open"], "failing_atoms": ["is:wip"]}

    add_requirement(server, project, "Now", "is:true")
    copy = admin.clone(project)
    copy.git("fetch", "origin", "refs/meta/config")
    copy.reset("FETCH_HEAD")
    config = {"project.config": '[submit-requirement "Later"]\n\tsubmittableIf = is:wip\n'}
    proposal = copy.upload("Propose a requirement", config, "refs/meta/config")
    check = f"/changes/{number}/check.submit_requirement?sr-name=Later&refs-config-change-id="
    assert admin.post(f"{check}{proposal}").json["status"] == "UNSATISFIED"
    assert "not in refs/meta/config" in admin.post(f"{check}{number}", expect=400).text
