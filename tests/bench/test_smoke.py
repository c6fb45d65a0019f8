"""Keeps the benchmark running, on tiny sites. It judges counts, never times."""

import pytest

from tests.bench import population, run


@pytest.mark.large
def test_the_benchmark_prints_its_tables(tmp_path, monkeypatch):
    for name, size in {"PROJECTS": 1, "TEAMS": 4, "USERS": 20, "ROBOT": 20}.items():
        monkeypatch.setattr(population, name, size)
    scale = run.Scale(sizes=(20, 30), requests=3, passes=1, counted=1, lives=1)
    _, load, _, storage, bill = run.requests_and_bill(scale, tmp_path / "cache", tmp_path)
    assert [row.split(" | ")[2] for row in load.splitlines()[2:]] == ["0", "0"]
    assert (storage.count(", met"), storage.count("missed")) == (7, 0)
    assert "**Total**" in bill
