"""The parser and writer of git's configuration format, against git itself."""

import random

import pytest

from chalicelib.git.config_file import ConfigError, ConfigFile
from tests.support.git import WorkingCopy, git_environment

HEADERS = [
    "[a]",
    "[A]",
    '[a "x"]',
    '[a "X y"]',
    '[b "q\\"\\\\\\z"]',
    "[b.Old]",
    '[c ""]',
    '[a  "x"]',
]
WORDS = ["one", "é", " ", "  ", '"', '""', '" # "', "\\n", "\\t", '\\"', "\\\\", "\\\n", "=", "[x]"]
RARE = ["#", ";", "\\q", "\\"]
NAMES = [("a", None), ("a", "x"), ("a", "X y"), ("b", 'q"\\z'), ("b", "old"), ("c", "")]
KEYS = ["key", "Key", "other-2"]


@pytest.fixture
def git_reads(tmp_path):
    """Values by name, or None if git refuses the text."""
    git = WorkingCopy(tmp_path, git_environment())

    def read(text):
        (tmp_path / "config").write_bytes(text.encode())
        done = git.run("config", "--file=config", "--list", "--null")
        values = {}
        for item in done.stdout.split("\0")[:-1]:
            name, has_value, value = item.partition("\n")
            values.setdefault(name, []).append(value if has_value else None)
        return None if done.returncode else values

    return read


def contents(file):
    values = {}
    for section, subsection in NAMES:
        prefix = section if subsection is None else f"{section}.{subsection}"
        for entry in file.section(section, subsection).entries():
            values.setdefault(f"{prefix}.{entry.key.lower()}", []).append(entry.value)
    return values


def random_text(rng):
    lines = [rng.choice(HEADERS)]
    for _ in range(rng.randrange(6)):
        value = "".join(rng.choices(WORDS * 4 + RARE, k=rng.randrange(5)))
        entry = rng.choice(KEYS) + rng.choice([" = ", "=", "\t=\t"]) + value
        header = rng.choice(HEADERS)
        kinds = [
            entry,
            f"\t{entry}",
            f"{header} {entry}",
            header,
            f"{header} ; c",
            "# c",
            "",
            "key",
        ]
        lines.append(rng.choice(kinds * 8 + ["[a", "9=1", "key # c"]))
    text = "\n".join(lines) + rng.choice(["", "\n"])
    return rng.choice(["", "\ufeff"]) + text.replace("\n", rng.choice(["\n", "\r\n"]))


def test_it_reads_and_writes_what_git_does(git_reads):
    rng, accepted = random.Random(4), 0
    for _ in range(200):
        text = random_text(rng)
        expected = git_reads(text)
        if expected is None:
            with pytest.raises(ConfigError):
                ConfigFile(text)
            continue
        accepted += 1
        file = ConfigFile(text)
        assert contents(file) == expected, repr(text)
        for _ in range(3):
            (section, subsection), key = rng.choice(NAMES), rng.choice(KEYS)
            values = ["".join(rng.choices(' \t\n"\\#;é=', k=4)) for _ in range(rng.randrange(3))]
            file.section(section, subsection).set(key, *values)
            name = ".".join(part for part in (section, subsection, key.lower()) if part is not None)
            expected = {k: v for k, v in (expected | {name: values}).items() if v}
        assert git_reads(file.text) == contents(ConfigFile(file.text)) == expected, repr(text)
    assert 80 < accepted < 190


def test_an_edit_touches_only_its_own_lines():
    file = ConfigFile("# top\n[a]\n  x = 1 ; why\n  y = 2\n\n# next\n[B]\nz\n[gone]\nk = v\n")
    file.section("a").set("Y", "3", "4")
    file.section("a").set("new", "5")
    file.section("gone").remove()
    assert file.text == "# top\n[a]\n  x = 1 ; why\n\tY = 3\n\tY = 4\n\tnew = 5\n\n# next\n[B]\nz\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1", "f line 1: x is outside any section"),
        ('[a]\nx = a\\\nb\ny = "open', "f line 4: a quotation mark is never closed"),
        ("[a]\r\n\r\n[b", "f line 3: expected [section]"),
        ("[a]\nx = \0", "f line 2: NUL character"),
    ],
)
def test_an_error_names_its_line(text, message):
    with pytest.raises(ConfigError) as refusal:
        ConfigFile(text, "f")
    assert str(refusal.value).startswith(message)
