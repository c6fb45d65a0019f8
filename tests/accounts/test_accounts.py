import base64
import re

from chalicelib.accounts import passwords
from chalicelib.accounts.emails import ConfirmationRequested, confirmation_token
from chalicelib.accounts.federation import VerifiedPerson, account_for
from chalicelib.accounts.watches import watchers_of
from chalicelib.storage.outbox import pending_under
from tests.support.client import Client, encode
from tests.support.rules import restrict

KEY = "ssh-ed25519 " + base64.b64encode(b"\0\0\0\x0bssh-ed25519\0\0\0\x20" + bytes(32)).decode()


def test_id_forms_and_queries(admin, alice):
    body = {"name": "Zoë Müller", "email": "Z+x@Example.com", "groups": ["Service Users"]}
    zoe = admin.put("/accounts/zoe", body, expect=201).json
    number = zoe["_account_id"]
    forms = (number, "zoe", "z+x@example.com", "zoë müller", "Z <z+x@example.com>", f"Z ({number})")
    for form in forms:
        assert alice.get(f"/accounts/{encode(form)}").json == zoe
    assert alice.get("/accounts/z+x@example.com").json == zoe
    [member] = admin.get("/groups/Service+Users/members/").json
    assert zoe == member | {"tags": ["SERVICE_USER"]}
    assert "tags" not in alice.get("/accounts/self").json
    for taken in (number, "z+x@example.com"):
        admin.put(f"/accounts/{encode(taken)}", expect=409)
    for free in ("1234", "y+ci@example.com"):
        assert admin.put(f"/accounts/{encode(free)}", expect=201).json["username"] == free
        admin.delete(f"/accounts/{free}/active")
    assert alice.put("/accounts/self/name", {"name": "Zoë Müller"}).json == "Zoë Müller"
    assert "ambiguous" in admin.get(f"/accounts/{encode('Zoë Müller')}", expect=404).text
    assert admin.get("/accounts/?q=name:mül&n=1").json[0]["_more_accounts"]
    alice.delete("/accounts/self/name", expect=204)
    for query in ("mül", "email:z+", "username:zoe OR nobody", "-alice -self", str(number)):
        assert admin.get("/accounts/", params={"q": query}).json == [{"_account_id": number}]
    assert alice.get("/accounts/", params={"suggest": "", "q": "mü zo"}).json == [zoe]
    admin.delete("/accounts/zoe/active", expect=204)
    assert "inactive" in admin.get("/accounts/zoe", expect=404).text
    assert admin.get("/accounts/?q=zoe").json == []
    assert admin.get("/accounts/?q=is:inactive&o=DETAILS").json[0] == zoe | {"inactive": True}
    admin.put("/accounts/zoe/active", expect=201)
    alice.put("/accounts/zoe/name", {"name": "x"}, expect=403)
    alice.put("/accounts/self/name", {"name": "a\nb"}, expect=400)
    admin.get("/accounts/?q=cansee:1", expect=400)


def test_credentials(server, admin, alice, monkeypatch):
    secret = alice.put("/accounts/self/tokens/ci", {"lifetime": "1h"}, expect=201).json["token"]
    bot = Client(server, "alice", secret)
    assert [token["id"] for token in bot.get("/accounts/self/tokens").json] == ["legacy", "ci"]
    alice.put("/accounts/self/tokens/x", {"token": "weak"}, expect=403)
    admin.put("/accounts/alice/tokens/x", {"token": "chosen"})
    hashes, scrypt = [], passwords._scrypt
    monkeypatch.setattr(passwords, "_scrypt", lambda *given: hashes.append(1) or scrypt(*given))
    for user, cost in (
        (alice, 0),
        (Client(server, "alice", "no"), 1),
        (Client(server, "x", "y"), 1),
    ):
        hashes.clear()
        user.get("/accounts/self", expect=401 if cost else 200)
        assert len(hashes) == cost
    server.advance_clock(3_601)
    bot.get("/accounts/self", expect=401)
    fresh = alice.put("/accounts/self/password.http", {"generate": True}).json
    alice.get("/accounts/self", expect=401)
    alice.password = fresh
    chosen = Client(server, "alice", "chosen")
    chosen.delete("/accounts/self/tokens/x", expect=204)
    chosen.get("/accounts/self", expect=401)
    admin.delete("/accounts/alice/active")
    alice.get("/accounts/self", expect=401)


def test_an_address_counts_once_confirmed(server, admin, alice, bob):
    path = "/accounts/self/emails/new@example.org"
    assert "no mail" in alice.put(path, expect=405).text
    alice.put(path, {"no_confirmation": True}, expect=403)
    server.restart(mail_from="review@example.com")
    server.stream_paused = True
    assert alice.put(path, expect=201).json["pending_confirmation"]
    alice.get(path, expect=404)
    with server.site() as site:
        [request] = pending_under(site.db, "account/")[-1].read(ConfirmationRequested)
        token = confirmation_token(site, request)
    confirm = "/config/server/email.confirm"
    bob.put(confirm, {"token": token}, expect=422)
    alice.put(confirm, {"token": f"é{token}"}, expect=422)
    alice.put(confirm, {"token": token}, expect=204)
    bob.get("/accounts/new@example.org", expect=404)
    assert alice.get("/accounts/self/detail").json["secondary_emails"] == ["new@example.org"]
    assert "secondary_emails" not in bob.get("/accounts/alice/detail").json
    padded = admin.put("/accounts/bob/emails/%20b+x@example.org%20", {"no_confirmation": True})
    assert padded.json == {"email": "b+x@example.org"}
    bob.put("/accounts/self/emails/NEW@example.org", expect=409)
    alice.put(f"{path}/preferred", expect=201)
    assert bob.get("/accounts/NEW@example.org").json["username"] == "alice"
    alice.delete(path, expect=204)
    server.advance_clock(13 * 3_600)
    assert "expired" in alice.put(confirm, {"token": token}, expect=422).text


def test_ssh_keys(admin, alice, bob):
    path = "/accounts/alice/sshkeys"
    key = {
        "seq": 1,
        "ssh_public_key": f"{KEY} my laptop",
        "encoded_key": KEY.split()[1],
        "algorithm": "ssh-ed25519",
        "comment": "my laptop",
        "valid": True,
    }
    for _ in range(2):
        assert alice.post(path, data=f"{KEY} my laptop\n".encode(), expect=201).json == key
    for bad in ("ssh-rsa AAAA", f"{KEY}\n{KEY}", KEY.replace("ed25519", "rsa", 1), "é é", ""):
        alice.post(path, data=bad.encode(), expect=400)
    assert alice.get(path).json == [admin.get(f"{path}/1").json] == [key]
    for method, tail in (("GET", ""), ("GET", "/1"), ("POST", ""), ("DELETE", "/1")):
        bob.request(method, path + tail, expect=403)
    alice.delete(f"{path}/1", expect=204)
    assert admin.post(path, data=KEY.encode()).json["seq"] == 2
    alice.delete(f"{path}/1", expect=404)


def test_editor_preferences_lie_over_the_sites(admin, alice, bob):
    own, site = "/accounts/alice/preferences.edit", "/config/server/preferences.edit"
    builtin = alice.get(own).json
    assert (builtin["tab_size"], builtin["indent_unit"], builtin["show_tabs"]) == (8, 2, True)
    assert alice.put(own, {"tab_size": 2}).json == builtin | {"tab_size": 2}
    admin.put(site, {"tab_size": 4, "indent_unit": 4})
    assert alice.get(own).json == builtin | {"tab_size": 2, "indent_unit": 4}
    alice.put(own, {"tab_size": -1}, expect=400)
    bob.get(own, expect=403)
    for path in (own, site):
        bob.put(path, {"tab_size": 3}, expect=403)


def test_the_profile_and_the_index(admin, alice, bob):
    url = "/accounts/alice"
    for view, field in (("status", "status"), ("displayname", "display_name")):
        assert alice.put(f"{url}/{view}", {field: " Al "}).json == "Al"
        assert bob.get(f"{url}/detail").json[field] == "Al"
        bob.put(f"{url}/{view}", {field: "x"}, expect=403)
        alice.put(f"{url}/{view}", {field: ""}, expect=204)
    views = ("name", "status", "username", "active")
    assert [bob.get(f"{url}/{view}").json for view in views] == ["Alice", "", "alice", "ok"]
    for user, status in ((alice, 204), (admin, 204), (bob, 403)):
        user.post(f"{url}/index", expect=status)


def test_a_deleted_account_leaves_nothing_private_behind(server, admin, alice, project):
    change, number = admin.clone(project).upload(), alice.id

    def private_items():
        with server.site() as site:
            keys = ("/".join((item.key.partition, item.key.sort)) for item in site.db.scan())
            kinds = r"^(ACCOUNT|MARKS|EDITS|SUBJECT|WATCHERS)#|/(mark|drafts)#"
            return {key for key in keys if re.search(kinds, key)}

    def sign_in_at_provider(user):
        person = VerifiedPerson("https://id.example", user.username, user.email, user.name)
        with server.site() as site:
            return account_for(site, person)

    admin.put(f"/accounts/self/emails/{admin.email}", {"no_confirmation": True})
    for user in (admin, alice):
        others = private_items()
        assert sign_in_at_provider(user).id == user.id
        user.put(f"/accounts/self/starred.changes/{change}")
        user.put(f"/changes/{change}/revisions/1/drafts", {"path": "/COMMIT_MSG", "message": "Hm"})
        user.put(f"/changes/{change}/edit/file", data=b"text")
        user.post("/accounts/self/sshkeys", data=KEY.encode())
        user.put("/accounts/self/preferences", {"theme": "DARK"})
        user.post("/accounts/self/watched.projects", [{"project": project}])
    assert len(private_items()) == 2 * len(others) > 0
    admin.delete(f"/accounts/{number}", expect=403)
    alice.delete("/accounts/self", expect=204)
    assert private_items() == others
    fresh = sign_in_at_provider(alice)
    assert (fresh.id, fresh.username, fresh.tokens) == (number + 1, "alice", ())


def test_preferences_watches_and_deletion(server, admin, alice, project):
    alice.put("/accounts/self/preferences.diff", {"show_tabs": "false", "context": 3})
    chosen = alice.put("/accounts/self/preferences.diff", {"tab_size": 2}).json
    assert (chosen["context"], chosen["tab_size"], "show_tabs" in chosen) == (3, 2, False)
    assert alice.put("/accounts/self/preferences", {"my": []}).json["my"][0]["name"] == "Dashboard"
    menu = [{"name": "Open", "url": "/q/is:open"}]
    admin.put("/config/server/preferences", {"my": menu})
    assert alice.get("/accounts/self/preferences").json["my"] == menu
    alice.put("/accounts/self/preferences", {"theme": "PINK"}, expect=400)
    watch = {"project": project, "filter": "branch:master", "notify_new_changes": True}
    assert alice.post("/accounts/self/watched.projects", [watch]).json == [watch]
    alice.post("/accounts/self/watched.projects", [{"project": "none"}], expect=422)
    alice.post("/accounts/self/watched.projects", [watch | {"filter": "brnch:x"}], expect=400)
    for user in (alice, admin):
        assert set(user.get("/accounts/alice/state").json["capabilities"]) == {"queryLimit"}
    alice.get("/accounts/admin/state", expect=403)
    assert admin.get("/accounts/self/capabilities/createGroup").text == "ok\n"
    with server.site() as site:
        assert [watcher.account for watcher in watchers_of(site, [project])] == [alice.id]
        alice.delete("/accounts/self", expect=204)
        assert watchers_of(site, [project]) == []
    admin.delete("/accounts/self", expect=409)
    server.add_user("alice")


def test_cansee_follows_access_rules(server, admin, alice, bob, project):
    alice.clone(project).upload()
    restrict(server, project, alice)
    found = admin.get("/accounts/?q=cansee:1&o=DETAILS").json
    assert [account["username"] for account in found] == ["admin", "alice"]
    bob.get("/accounts/?q=cansee:1", expect=400)


def test_external_ids(admin, alice):
    number, path = alice.id, "/accounts/alice/external.ids"
    identities = [entry["identity"] for entry in alice.get(path).json]
    assert identities == [f"mailto:{alice.email}", "username:alice"]
    alice.put("/accounts/self/username", {"username": "al"}, expect=405)
    alice.post(f"{path}:delete", identities, expect=403)
    admin.post(f"{path}:delete", identities, expect=204)
    admin.put(f"/accounts/{number}/username", {"username": "al"}, expect=200)
    assert admin.get("/accounts/al/emails").json == []
