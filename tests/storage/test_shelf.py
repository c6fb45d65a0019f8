from chalicelib.storage.shelf import Shelf


def test_a_shelf_keeps_the_latest_values_that_fit():
    shelf = Shelf(1000)
    for version in ("v1", "v2"):
        for key in range(150):
            shelf.put(key, version, f"{key} at {version}", 10)
    shelf.put("large", "v2", "takes over a hundredth", 11)
    assert [key for key in (*range(150), "large") if shelf.get(key, "v2")] == list(range(50, 150))
    assert (shelf.get(149, "v2"), shelf.get(149, "v1")) == ("149 at v2", None)
