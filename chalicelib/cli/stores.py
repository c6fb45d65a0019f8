"""How an operator's command finds the site's table and bucket."""

import functools
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from botocore.exceptions import BotoCoreError, ClientError

from chalicelib.errors import Unavailable
from chalicelib.local.embedded import DATABASE_FILE, open_embedded
from chalicelib.settings import Settings
from chalicelib.site import RESTORE_KEY, SITE_KEY, Runtime, Site, SiteRecord, UnfinishedRestore

data_option = click.option(
    "--data",
    type=click.Path(path_type=Path),
    default="stijl-data",
    show_default=True,
    help="Folder that holds the site.",
)
aws_option = click.option(
    "--aws", is_flag=True, help="Use the table and bucket in STIJL_TABLE and STIJL_BUCKET instead."
)


def open_store(data: Path, *, aws: bool) -> Runtime:
    """Whether or not it holds a site. A missing folder is created."""
    return _open_aws() if aws else _open_folder(data)


def with_runtime(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command `--data` and `--aws`, and passes it the `runtime` of the site they name."""

    @data_option
    @aws_option
    @functools.wraps(command)
    def opened(data: Path, aws: bool, **options: Any) -> None:
        with reporting_failures():
            if not (aws or (data / DATABASE_FILE).exists()):
                raise click.ClickException(f"there is no site in {data}; use --data or --aws")
            runtime = open_store(data, aws=aws)
            _require_site(runtime, f"the table {runtime.settings.table}" if aws else str(data))
            command(runtime=runtime, **options)

    return opened


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Turns what SQLite or AWS refuses into one line."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        raise click.ClickException(f"cannot read the database: {error}") from error
    except (BotoCoreError, ClientError) as error:
        raise click.ClickException(f"cannot use AWS: {error}") from error


def _require_site(runtime: Runtime, place: str) -> None:
    with Site(runtime) as site:
        if site.db.get(SiteRecord, SITE_KEY):
            return
        if site.db.get_item(RESTORE_KEY):
            raise UnfinishedRestore
    raise click.ClickException(f"there is no site in {place}")


def _open_folder(data: Path) -> Runtime:
    try:
        return open_embedded(data)[0]
    except (OSError, sqlite3.Error, Unavailable) as error:
        reason = getattr(error, "strerror", None) or error
        raise click.ClickException(f"cannot use the data folder {data}: {reason}") from error


def _open_aws() -> Runtime:
    from chalicelib.storage.aws import connect

    settings = Settings.from_environment(os.environ)
    with reporting_failures():
        table, bucket = connect(settings)
        with _reaching(f"the table {settings.table}"):
            table.get(SITE_KEY)
        with _reaching(f"the bucket {settings.bucket}"):
            bucket.probe()
    return Runtime(settings, table, bucket)


@contextmanager
def _reaching(resource: str) -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        code, reason = error.response["Error"]["Code"], error.response["Error"].get("Message")
        if code in ("ResourceNotFoundException", "NoSuchBucket"):
            reason = "it does not exist in this account and region"
        raise click.ClickException(f"cannot use {resource}: {reason or code}") from error
    except Unavailable as error:
        raise click.ClickException(f"cannot reach {resource}: {error.__cause__}") from error
