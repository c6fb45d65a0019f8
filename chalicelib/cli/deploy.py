"""`stijl deploy`."""

import json
import os
import tempfile
from pathlib import Path

import boto3
import click

from chalicelib.cli.first_start import initialise
from chalicelib.cli.package import git_option
from chalicelib.cli.stores import reporting_failures
from chalicelib.deployment.bundle import build_zip
from chalicelib.deployment.settings_file import settings_parameter
from chalicelib.deployment.stack import CodeBucket, Stack
from chalicelib.deployment.template import ZIP_NAME, build_template
from chalicelib.settings import Settings
from chalicelib.site import SITE_KEY, Runtime, Site, SiteRecord
from chalicelib.storage.aws import connect


@click.command("deploy")
@click.option("--stack", "name", default="stijl", show_default=True, help="Name of the stack.")
@click.option("--region", help="AWS region, if not the configured one.")
@click.option("--domain", metavar="HOST", help="Serve the site at this host name.")
@click.option("--certificate", metavar="ARN", help="ACM certificate for --domain.")
@click.option("--mail-from", metavar="ADDRESS", help="Send mail through SES from this address.")
@click.option("--kinesis-stream", metavar="NAME", help="Send events to this existing stream.")
@click.option("--alarm-email", metavar="ADDRESS", help="Create alarms that mail this address.")
@click.option("--requests-per-second", type=click.IntRange(1), help="Throttle above this rate.")
@click.option(
    "--settings",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="File of STIJL_NAME=value lines, which replaces the one given before.",
)
@click.option("--empty", is_flag=True, help="Leave a new site empty, for `stijl restore`.")
@git_option
def command(
    name: str,
    region: str | None,
    domain: str | None,
    certificate: str | None,
    mail_from: str | None,
    kinesis_stream: str | None,
    alarm_email: str | None,
    requests_per_second: int | None,
    settings: Path | None,
    empty: bool,
    git: Path | None,
) -> None:
    """Create or upgrade a site in an AWS account.

    Name the same --stack, --region and --git each time. Any other option that is left out keeps
    the value of the last deploy; an empty address or name turns its feature off.
    """
    if domain and not certificate:
        raise click.UsageError("--domain needs --certificate")
    given = {
        "DomainName": domain,
        "CertificateArn": certificate,
        "MailFrom": mail_from,
        "KinesisStream": kinesis_stream,
        "AlarmEmail": alarm_email,
        "RequestsPerSecond": requests_per_second,
        "Settings": settings and settings_parameter(settings),
    }
    parameters = {key: str(value) for key, value in given.items() if value is not None}
    with reporting_failures():
        session = boto3.Session(region_name=region)
        if not session.region_name:
            raise click.UsageError("no AWS region is configured; pass --region")
        _refuse_downgrade(session, name)
        outputs = _apply(session, name, parameters, git)
        if not empty:
            # From here, so that the password passes through neither CloudFormation nor a log.
            initialise(_runtime(session, outputs), anonymous_read=_anonymous_read(parameters))
    _report(outputs, session.region_name)


def _refuse_downgrade(session: boto3.Session, name: str) -> None:
    """Code that cannot read the site must not replace code that can."""
    stack = Stack(session, name, click.echo)
    if (stack.describe() or {}).get("Outputs"):
        with Site(_runtime(session, stack.outputs())) as site:
            # Reading a record of a newer format raises.
            site.db.get(SiteRecord, SITE_KEY)


def _apply(
    session: boto3.Session, name: str, parameters: dict[str, str], git: Path | None
) -> dict[str, str]:
    bucket = CodeBucket(session)
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch, ZIP_NAME)
        build_zip(archive, git=git, say=click.echo)
        click.echo(f"Uploading to {bucket.name}")
        template = build_template(bucket.store_code(archive))
    click.echo(f"Deploying the stack {name}")
    stack = Stack(session, name, click.echo)
    stack.apply(template, bucket.store_template(template), parameters)
    return stack.outputs()


def _anonymous_read(parameters: dict[str, str]) -> bool:
    """Only the first start reads this setting, and that runs here, not in the functions."""
    variables = json.loads(parameters.get("Settings", "{}"))
    return bool(Settings.from_environment(variables).anonymous_read)


def _runtime(session: boto3.Session, outputs: dict[str, str]) -> Runtime:
    stores = {"STIJL_TABLE": outputs["TableName"], "STIJL_BUCKET": outputs["BucketName"]}
    settings = Settings.from_environment({**os.environ, **stores})
    return Runtime(settings, *connect(settings, session))


def _report(outputs: dict[str, str], region: str) -> None:
    domain = outputs.get("DomainName")
    url = f"https://{domain}" if domain else outputs["EndpointURL"].rstrip("/")
    click.echo(f"\nStijl is deployed at {url}/")
    if domain:
        click.echo(f"Point a CNAME or alias record for {domain} at {outputs['DomainTarget']}")
    click.echo(
        f"Check it with: STIJL_USER=admin stijl doctor {url}\n"
        "Commands that take --aws need:\n"
        f"  export AWS_DEFAULT_REGION={region} "
        f"STIJL_TABLE={outputs['TableName']} STIJL_BUCKET={outputs['BucketName']}"
    )
