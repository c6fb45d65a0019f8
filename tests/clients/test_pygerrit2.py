"""Unmodified pygerrit2 manages groups and accounts over real HTTP."""

from pygerrit2 import GerritRestAPI, HTTPBasicAuth


def test_accounts_and_groups(server, admin):
    rest = GerritRestAPI(url=server.url, auth=HTTPBasicAuth(admin.username, admin.password))
    jane = rest.put("/accounts/jane", json={"name": "Jane Roe"})
    rest.put("/groups/team", json={"owner_id": "Administrators"})
    assert rest.post("/groups/team/members.add", json={"members": ["Jane Roe"]}) == [jane]
    assert rest.get("/groups/team/detail")["members"] == [jane]
    rest.delete("/groups/team")
    assert "team" not in rest.get("/groups/")
