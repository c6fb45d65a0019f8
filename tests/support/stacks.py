"""Makes many commits at once."""

from tests.support.git import new_change_id


def commit_many(work, count, *, change_ids=True, prefix="file"):
    """A chain on top of HEAD, each commit adding a file. One git process makes them all."""
    who = "{GIT_AUTHOR_NAME} <{GIT_AUTHOR_EMAIL}> 1700000000 +0000".format(**work.environment)
    parts = []
    for index in range(count):
        message = f"Step {index}\n" + (f"\nChange-Id: {new_change_id()}\n" if change_ids else "")
        parts += [
            f"commit refs/heads/many\ncommitter {who}\ndata {len(message)}\n{message}",
            "" if index else f"from {work.head}\n",
            f"M 644 inline {prefix}-{index % 200}\ndata <<END\n{index}\nEND\n",
        ]
    work.git("fast-import", "--quiet", "--force", stdin="".join(parts))
    work.reset("many")
