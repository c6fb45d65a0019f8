import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

from tests.support import rules
from tests.support.client import encode
from tests.support.pages import Visitor
from tests.support.server import Server

MARKUP = "<x-evil onclick=1>'\"&amp;"


def test_gerrits_addresses_lead_to_the_right_page(server, admin, alice):
    project = server.add_project("team/c++ app")
    copy = alice.clone(project)
    number = copy.upload("First subject", {"dir/a+b c.txt": "one\n", "info/refs": "two\n"})
    copy.amend({"dir/a+b c.txt": "three\n"})
    copy.push_for_review()
    change_id = admin.get(f"/changes/{number}").json["change_id"]
    admin.review(number, comments={"info/refs": [{"line": 1, "message": "Hm"}]})
    [comment] = admin.get(f"/changes/{number}/comments").json["info/refs"]
    visitor, home = Visitor(server, admin), f"/c/{quote(project)}/+/{number}"

    for short in (f"/{number}", f"/c/{number}/", f"/id/{change_id}", f"/q/{number}"):
        assert visitor.open(short).path == home
    assert visitor.open(f"/{number}/1").path == f"{home}/1"
    assert "This is patch set 1 of 2" in visitor.open(f"{home}/1").text
    assert "one" in visitor.open(f"{home}/1/dir/a+b%20c.txt").text
    assert "1one1three" in visitor.open(f"{home}/1..2/dir/a%2Bb%20c.txt").text.replace(" ", "")
    assert visitor.open(f"{home}/comment/{comment['id']}/").path == f"{home}/2/info/refs"
    for message in ("/COMMIT_MSG", "%2FCOMMIT_MSG"):
        assert change_id in visitor.open(f"{home}/2/{message}").text
    assert visitor.open("/").path == "/dashboard/self"
    assert "First subject" in visitor.open("/dashboard/alice").text
    assert "First subject" in visitor.open("/q/is:open+owner:alice").text
    assert visitor.open("/q/?q=message%3A%7Ba+b%7D").path == "/q/message:%7Ba+b%7D"
    listed = visitor.open("/admin/groups?filter=USERS")
    assert re.findall(r"Administrators|\w+ Users", listed.text) == [
        "Blocked Users",
        "Service Users",
    ]
    assert "New group" in listed.text
    group = admin.get("/groups/Administrators").json
    assert "Audit log" in visitor.open(group["url"].removeprefix("#")).text

    for missing in ("/3", f"{home}/3", f"{home}/-2..1", "/c/other/+/1", "/c/x"):
        assert "Nothing here" in visitor.open(missing, expect=404).text
    absent = visitor.open(f"{home}/1/none", expect=404)
    assert "Neither side has this file" in absent.text
    assert f"/api{home}/2/none" in absent.links
    for bad in ("/q/%FF", "/c/%00/+/1", f"{home}/2/info/refs?gap=x", "/admin/repos?start=-1"):
        visitor.open(bad, expect=400)
    for long in ("/admin/repos/", "/admin/groups/", "/dashboard/", "/id/", f"{home}/1/"):
        assert visitor.open(long + "x" * 5_000, expect=...).status < 500


def test_lists_page_and_explain_themselves(server, alice, bob, project):
    visitor = Visitor(server, alice)
    assert "git push origin HEAD:refs/for/master" in visitor.open("/").text
    assert f"stijl demo {server.url}" in Visitor(server).open("/").text
    assert "Unsupported operator" in visitor.open("/q/colour:red", expect=400).text
    copy = alice.clone(project)
    for word in ("Oldest", "Middle", "Newest"):
        copy.commit(word)
    first, second, _ = copy.push_for_review()
    alice.post(f"/changes/{first}/abandon")
    alice.post(f"/changes/{second}/reviewers", {"reviewer": "bob"})

    sections = r"Your turn(.*)Outgoing(.*)Incoming(.*)Recently closed(.*)"
    for who, expected in (
        (visitor, [[], ["Middle", "Newest"], [], ["Oldest"]]),
        (Visitor(server, bob), [["Middle"], [], ["Middle"], []]),
    ):
        parts = re.search(sections, who.open("/").text).groups()
        assert [re.findall("Oldest|Middle|Newest", part) for part in parts] == expected

    visitor.submit(visitor.open("/settings"), "preferences", changes_per_page="1")
    page = visitor.open("/q/status:open")
    assert re.findall("Middle|Newest", page.text) == ["Middle"]
    assert "/api/q/status:open,1" in page.links
    page = visitor.open("/q/status:open,1")
    assert re.findall("Middle|Newest|Older|Newer", page.text) == ["Newest", "Newer"]


def test_markup_stays_text_on_every_page_that_links_lead_to(server, admin):
    project = server.add_project("a'b&c", description=MARKUP)
    admin.put("/accounts/self/name", {"name": MARKUP})
    admin.put(f"/groups/{encode(MARKUP)}", {"description": MARKUP})
    path, script = f"{MARKUP}.html", f"<script>alert(1)</script>{MARKUP}\n"
    number = admin.clone(project).upload(f"{MARKUP}\n\nhttp://a/{MARKUP}", {path: script})
    admin.put(f"/changes/{number}/topic", {"topic": MARKUP.replace('"', "")})
    text = f'{script}[a](javascript:alert(1)) ![b](http://a/b) [c](<http://a/"x>)\n```{MARKUP}\nd'
    comments = {path: [{"line": 1, "message": text, "unresolved": True}]}
    comments["/PATCHSET_LEVEL"] = [{"message": "Overall"}]
    rules.add_label(server, project, "Odd--Label", function="NoBlock")
    admin.review(number, message=text, comments=comments, labels={"Odd--Label": 1})
    [overall] = admin.get(f"/changes/{number}/comments").json["/PATCHSET_LEVEL"]
    reply = {"message": "Agreed", "in_reply_to": overall["id"]}
    admin.review(number, comments={"/PATCHSET_LEVEL": [reply]})
    admin.put(
        f"/changes/{number}/revisions/1/drafts", {"path": path, "message": "</textarea><x-evil>"}
    )

    visitor, waiting, seen = Visitor(server, admin), ["/"], {}
    while waiting:
        if (address := waiting.pop()) in seen:
            continue
        page = seen[address] = visitor.open(address)
        tags = [tag for tag, _ in page.elements]
        assert ("x-evil" not in tags, tags.count("script"), tags.count("img")) == (True, 1, 1)
        assert not page.having("onclick") + page.having("style")
        assert all(re.match("/api/|#|http://a/|\\?context", link) for link in page.links), address
        assert {link[1:] for link in page.links if link[0] == "#"} <= set(page.having("id"))
        assert "script-src 'self';" in page.headers["Content-Security-Policy"]
        inside = (link[4:].partition("#")[0] for link in page.links if link.startswith("/api/"))
        waiting += (link for link in inside if not link.startswith("/Documentation"))
    assert script.strip() in seen[f"/c/{quote(project)}/+/{number}/1/{quote(path)}"].text
    [by_topic] = (page for address, page in seen.items() if address.startswith("/q/topic"))
    assert f"/api/c/{quote(project)}/+/{number}" in by_topic.links
    assert "OL +1" in by_topic.text
    assert len(seen) > 20


def test_a_closed_site_sends_visitors_to_sign_in_and_back(store, tmp_path):
    with Server(store, tmp_path, anonymous_read=False) as server:
        alice, project = server.add_user("alice"), server.add_project("secret")
        number = server.admin.clone(project).upload("Hush")
        visitor = Visitor(server)
        for path in ("/", "/q/x:y", "/admin/repos", "/admin/groups", "/settings", "/c/no/+/9"):
            assert visitor.open(path).path.startswith("/login/?next=")
        page = visitor.open(f"/c/secret/+/{number}/1/%2FCOMMIT_MSG?context=all")
        wrong = visitor.submit(page, "sign-in", username="alice", password="no", expect=403)
        assert "Wrong username or password" in wrong.text
        assert "Hush" in visitor.sign_in(alice, wrong).text

        for target in (
            "//example.com",
            "/\\example.com",
            "https://example.com",
            "@example.com\r\n",
        ):
            answer = visitor.open(f"/login/?next={quote(target)}", expect=302, follow=False)
            assert re.fullmatch(rf"{server.url}/[^/\\\s]\S*", answer.headers["Location"])

        rules.restrict(server, project)
        for hidden, missing in ((f"/{number}", "/7"), ("/admin/repos/secret", "/admin/repos/7")):
            one, other = (visitor.open(path, expect=404).text for path in (hidden, missing))
            assert one.replace(hidden.rpartition("/")[2], "7") == other

        cookies = dict(visitor.cookies)
        visitor.post("/logout", {})
        visitor.cookies = cookies
        assert visitor.open("/settings").path.startswith("/login/")


def test_the_sign_in_page_counts_failures(server, alice):
    server.restart(failed_login_limit=1, failed_login_window_seconds=10**9)
    visitor = Visitor(server)
    page = visitor.submit(visitor.open("/login"), "sign-in", username="alice", expect=403)
    page = visitor.submit(page, "sign-in", password=alice.password, expect=429)
    assert "try again in" in page.text


def test_assets_are_kept_for_good_under_their_digest(server):
    visitor = Visitor(server)
    [script] = (src for src in visitor.open("/login/").having("src") if src.endswith(".js"))
    assert "immutable" in visitor.open(script.removeprefix("/api")).headers["Cache-Control"]
    assert "no-store" in visitor.open("/static/0/main.js").headers["Cache-Control"]
    visitor.open("/static/0/..%2Fapp.py", expect=404)


def test_api_and_git_requests_load_nothing_of_the_pages(tmp_path):
    program = f"""
import sys
from pathlib import Path
from tests.support.server import Server
from tests.support.stores import EmbeddedStore

def loaded():
    heavy = "chalicelib.web", "jinja2", "pygments", "markdown_it", "joserfc", "authlib"
    return [name for name in heavy if name in sys.modules]

folder = Path({str(tmp_path)!r})
server = Server(EmbeddedStore(folder), folder)
server.admin.clone(server.add_project("p")).upload()
server.admin.get("/changes/1/detail")
server.anonymous.get("/login/", expect=401)
assert not loaded(), loaded()
server.anonymous.get("/c/p/+/1")
assert "chalicelib.web" in loaded() and "authlib" not in loaded(), loaded()
"""
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[2], check=True)
