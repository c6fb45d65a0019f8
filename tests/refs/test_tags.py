from tests.support.rules import grant


def test_create_list_and_delete(server, project, admin, alice, url, copy):
    light = admin.put(f"{url}/tags/a", expect=201).json
    assert (light["revision"], "object" in light) == (copy.head, False)
    release = {"revision": "a", "message": "Release\n\nNotes", "date": "2020-02-03 04:05:06.000"}
    annotated = admin.put(f"{url}/tags/refs%2Ftags%2Fv1", release, expect=201).json
    assert (annotated["object"], annotated["message"]) == (copy.head, "Release\n\nNotes")
    assert annotated["created"] == annotated["tagger"]["date"] == "2020-02-03 04:05:06.000000000"
    assert annotated.pop("can_delete")
    assert alice.get(f"{url}/tags/v1").json == annotated
    copy.git("-c", "fetch.fsckObjects=true", "fetch", "--tags")
    assert copy.git("rev-parse", "v1", "v1^{}").split() == [annotated["revision"], copy.head]
    assert admin.put(f"{url}/branches/from-tag", {"revision": "v1"}).json["revision"] == copy.head

    refused = [
        ("a", {}, 409),
        ("a%2Fb", {}, 409),
        ("a%20b", {}, 400),
        ("refs%2Fheads%2Fx", {}, 400),
        ("x", {"revision": "nothing"}, 422),
        ("x", {"message": "m", "date": "2999-01-01 00:00:00"}, 400),
        ("x", {"message": "m", "date": "soon"}, 400),
        ("x", {"message": "m" * 70_000}, 400),
        ("x", {"message": "m\n-----BEGIN PGP SIGNATURE-----\n"}, 405),
    ]
    for name, body, status in refused:
        admin.put(f"{url}/tags/{name}", body, expect=status)
    grant(server, project, "create", ref="refs/tags/*")
    alice.put(f"{url}/tags/v2", {"message": "Annotated"}, expect=403)
    alice.put(f"{url}/tags/v2", expect=201)

    def listed(query=""):
        return [tag["ref"][len("refs/tags/") :] for tag in alice.get(f"{url}/tags/?{query}").json]

    assert listed() == ["a", "v1", "v2"]
    assert listed("d&n=2") == ["v2", "v1"]
    assert listed("sort-by=creation_time") == ["v1", "a", "v2"]
    assert listed("m=V&s=1") == listed("r=.2") == ["v2"]

    alice.delete(f"{url}/tags/a", expect=403)
    grant(server, project, "delete", alice, "refs/tags/a")
    alice.delete(f"{url}/tags/a", expect=204)
    assert "refs/tags/a" in admin.post(f"{url}/tags:delete", {"tags": ["a", "v1"]}, expect=409).text
    admin.post(f"{url}/tags:delete", {"tags": ["refs/tags/v2"]}, expect=204)
    assert listed() == []
    signed = "Signed\n-----BEGIN SSH SIGNATURE-----\nAAAA\n-----END SSH SIGNATURE-----\n"
    assert admin.put(f"{url}/tags/v3", {"message": signed}).json["message"] == "Signed"
