"""Operators on the commit, its files and what reviewers wrote."""

import re
from collections.abc import Callable, Iterable, Iterator

from chalicelib.changes.operators.candidate import Candidate, Needs
from chalicelib.changes.operators.compile import Operator, QueryScope, table
from chalicelib.changes.operators.conditions import (
    Check,
    Clue,
    Condition,
    Field,
    any_of,
    clue,
    on_head,
    word_clues,
)
from chalicelib.changes.revisions.tracking import tracking_ids
from chalicelib.git.commits import Commit, Person
from chalicelib.query.values import pattern, phrase, words_of

_FOOTER = re.compile(r"([^:=]*)[:=](.*)", re.DOTALL)


def extension_of(path: str) -> str:
    _, dot, extension = path.rpartition("/")[2].rpartition(".")
    return extension.lower() if dot else ""


def path_values(path: str) -> list[str]:
    """What a path is indexed by: each of its parts, and its extension."""
    return [*path.lower().split("/"), f"/.{extension_of(path)}"]


def footer_values(key: str, value: str) -> tuple[str, str]:
    """What a footer is indexed by: its key, and the whole of it."""
    return key.lower(), f"{key.strip()}={value.strip()}".lower()


def tracking_value(identifier: str) -> str:
    return f"#{identifier}"


def _on_commit(test: Callable[[Commit], bool], *clues: Clue) -> Condition:
    return Check(lambda candidate: test(candidate.commit()), clues, Needs.PATCH_SET)


def _any_path(test: Callable[[str], bool], *clues: Clue) -> Condition:
    return Check(lambda candidate: any(map(test, candidate.paths())), clues, Needs.FILES)


def _part_clues(path: str) -> Iterable[Clue]:
    """The last parts, which tend to be the rarest."""
    return (clue(Field.PATH, [part]) for part in path.lower().split("/")[-3:])


def _path(scope: QueryScope, value: str) -> Condition:
    if value.startswith("^"):
        return _any_path(pattern(value))
    return _any_path(lambda path: path == value, *_part_clues(value))


def file(scope: QueryScope, value: str) -> Condition:
    if value.startswith("^") or "/" in value:
        return _path(scope, value)
    return _any_path(lambda path: value in path.split("/"), *_part_clues(value))


def _directory(scope: QueryScope, value: str) -> Condition:
    if value.startswith("^"):
        matches = pattern(value)
        return _any_path(lambda path: any(map(matches, _directories(path))))
    if not (wanted := value.strip("/").lower()):
        return _any_path(bool)
    return _any_path(lambda path: f"/{wanted}/" in f"/{path.lower()}", *_part_clues(wanted))


def _directories(path: str) -> Iterator[str]:
    """Every run of the folders that lead to the file."""
    parts = path.lower().split("/")[:-1]
    yield ""
    for start in range(len(parts)):
        yield from ("/".join(parts[start : end + 1]) for end in range(start, len(parts)))


def _extension(scope: QueryScope, value: str) -> Condition:
    wanted = value.removeprefix(".").lower()
    return _any_path(lambda path: extension_of(path) == wanted, clue(Field.PATH, [f"/.{wanted}"]))


def _only_extensions(scope: QueryScope, value: str) -> Condition:
    wanted = {each.strip().removeprefix(".").lower() for each in value.split(",")}
    clues = tuple(clue(Field.PATH, [f"/.{each}"]) for each in sorted(wanted)[:3])
    return Check(lambda c: set(map(extension_of, c.paths())) == wanted, clues, Needs.FILES)


def message(scope: QueryScope, value: str) -> Condition:
    if value.startswith("^"):
        matches = pattern(value)
        return _on_commit(lambda commit: matches(commit.message))
    occurs_in = phrase(value)
    return _on_commit(lambda commit: occurs_in(commit.message), *word_clues(Field.MESSAGE, value))


def _subject(scope: QueryScope, value: str) -> Condition:
    occurs_in = phrase(value)
    return _on_commit(lambda commit: occurs_in(commit.subject), *word_clues(Field.MESSAGE, value))


def _subject_prefix(scope: QueryScope, value: str) -> Condition:
    whole_words = value.rpartition(" ")[0]
    clues = word_clues(Field.MESSAGE, whole_words) if words_of(whole_words) else ()
    return on_head(lambda change: change.subject.startswith(value), *clues)


def comment(scope: QueryScope, value: str) -> Condition:
    occurs_in = phrase(value)
    clues = word_clues(Field.COMMENT, value)
    return Check(lambda candidate: any(map(occurs_in, candidate.comments())), clues, Needs.COMMENTS)


def _footer(scope: QueryScope, value: str) -> Condition:
    found = _FOOTER.fullmatch(value)
    if not found:
        return any_of()
    _, wanted = footer_values(found[1], found[2])
    return _on_commit(
        lambda commit: any(wanted in footer_values(*footer) for footer in commit.footers),
        clue(Field.FOOTER, [wanted]),
    )


def _has_footer(scope: QueryScope, value: str) -> Condition:
    return _on_commit(lambda c: value in dict(c.footers), clue(Field.FOOTER, [value.lower()]))


def _tracking_id(scope: QueryScope, value: str) -> Condition:
    return _on_commit(
        lambda commit: any(each.id == value for each in tracking_ids(scope.site, commit)),
        clue(Field.FOOTER, [tracking_value(value)]),
    )


def _signed_by(person_of: Callable[[Commit], Person]) -> Operator:
    def matching(text: str) -> Condition:
        words = set(words_of(text))

        def test(commit: Commit) -> bool:
            person = person_of(commit)
            if "@" in text.strip("@ "):
                whole = (person.email, f"<{person.email}>", f"{person.name} <{person.email}>")
                return bool(words) and text.strip().lower() in map(str.lower, whole)
            return bool(words) and words <= set(words_of(f"{person.name} {person.email}"))

        return _on_commit(test, *word_clues(Field.PERSON, text))

    def build(scope: QueryScope, value: str) -> Condition:
        names = scope.caller.signed_in().emails if value in ("self", "me") else [value]
        return any_of(*map(matching, names))

    return build


def commit(scope: QueryScope, value: str) -> Condition:
    prefix = value.lower()
    if not re.fullmatch(r"[0-9a-f]{1,40}", prefix):
        return any_of()

    def test(candidate: Candidate) -> bool:
        return any(each.startswith(prefix) for each in candidate.commits())

    return Check(test, (clue(Field.COMMIT, [prefix]),), Needs.COMMITS)


OPERATORS = table(
    {
        "path": _path,
        "file f": file,
        "directory dir": _directory,
        "extension ext": _extension,
        "onlyextensions onlyexts": _only_extensions,
        "message m description d": message,
        "subject": _subject,
        "prefixsubject": _subject_prefix,
        "comment": comment,
        "footer": _footer,
        "hasfooter": _has_footer,
        "tr bug": _tracking_id,
        "author a": _signed_by(lambda each: each.author),
        "committer": _signed_by(lambda each: each.committer),
        "commit": commit,
    }
)
