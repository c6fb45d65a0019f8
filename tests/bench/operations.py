"""The requests that are timed. Each operation goes through many users, changes and projects."""

import base64
import json
import random
from typing import NamedTuple
from urllib.parse import urlencode

from chalicelib.changes.model import Status
from chalicelib.clock import format_timestamp
from tests.bench import population as people
from tests.support.client import Client

VERSION = "Version"
DETAIL = "Get change detail"
PAGE = "Page of 25"
DASHBOARD = "Three-query dashboard"
REVIEW = "Post a review"
ANEW = ", described anew"

_LISTING = {"n": 25, "o": ["LABELS", "DETAILED_ACCOUNTS"]}
_SECTIONS = [
    "is:open owner:self",
    "is:open reviewer:self -owner:self",
    "is:closed owner:self limit:5",
]
_BUSIEST_PROJECTS = 8


class Request(NamedTuple):
    user: int
    path: str
    body: dict | None = None

    def encoded(self, prefix="", *, gzip=False):
        login = f"{people.username(self.user)}:{people.password(self.user)}"
        body = b"" if self.body is None else json.dumps(self.body).encode()
        lines = [
            f"{'POST' if body else 'GET'} {prefix}/a{self.path} HTTP/1.1",
            "Host: 127.0.0.1",
            f"Authorization: Basic {base64.b64encode(login.encode()).decode()}",
            "Accept: application/json",
            *["Accept-Encoding: gzip"] * gzip,
            *["Content-Type: application/json", f"Content-Length: {len(body)}"] * bool(body),
        ]
        return "\r\n".join([*lines, "", ""]).encode() + body


class Operation(NamedTuple):
    title: str
    requests: list[Request]
    most_trips: int | None = None
    most_times_version: int | None = None
    each_after: list[Request] | None = None
    """One for each request, sent before it and not timed."""

    @property
    def writes(self):
        return any(request.body for request in self.each_after or self.requests)


def operations(changes, count, *, among, since):
    """`count` requests for each, about the `among` newest of a site's `changes`.

    `since` is when the oldest of those was updated.
    """
    dice = random.Random("requests")
    plans = {changes - age: people.plan_of(age) for age in range(among)}
    still_open = [number for number, plan in plans.items() if plan.status is Status.NEW]
    picked = [(number, plans[number]) for number in dice.choices(still_open, k=count)]
    versions = [Request(plan.owner, "/config/server/version") for _, plan in picked]
    details = [Request(plan.owner, f"/changes/{number}/detail") for number, plan in picked]
    pages = [_search(plan.owner, _page_query(dice), **_LISTING) for _, plan in picked]
    dashboards = [_search(plan.owner, _SECTIONS, **_LISTING) for _, plan in picked]
    # On a larger site people have more open changes, so their dashboards are longer.
    recent = [f'{query} after:"{format_timestamp(since)[:19]}"' for query in _SECTIONS]
    alike = [_search(plan.owner, recent, **_LISTING) for _, plan in picked]
    reviews = [
        Request(
            plan.reviewers[0],
            f"/changes/{number}/revisions/current/review",
            {"message": "Looks good, with one doubt", "labels": {"Code-Review": turn % 3 - 1}},
        )
        for turn, (number, plan) in enumerate(picked)
    ]
    group = f"/groups/{people.team_name(people.HUNDRED)}/detail"
    groups = [
        Request(user, group) for user in dice.choices(people.members_of(people.HUNDRED), k=count)
    ]
    return [
        Operation(VERSION, versions),
        Operation(DETAIL, details, 3, 2),
        Operation(DETAIL + ANEW, list(map(_anew, details)), 3, 2),
        Operation(PAGE, pages, 4, 5),
        Operation(PAGE + ANEW, list(map(_anew, pages)), 4, 5),
        Operation(DASHBOARD, dashboards, 4, 10),
        Operation("Dashboard, same answer on both", alike),
        Operation("Group detail, 100 members", groups, 3, 4),
        Operation(REVIEW, reviews, 4, 4),
        Operation(f"{VERSION}, after a review", versions, each_after=reviews),
    ]


def client_for(server, user):
    client = Client(server, people.username(user), people.password(user))
    client.name = f"User {user}"
    return client


def _anew(request):
    """This option adds nothing where no revision is listed, but nothing is kept with it."""
    separator = "&" if "?" in request.path else "?"
    return request._replace(path=f"{request.path}{separator}o=DRAFT_COMMENTS")


def _page_query(dice):
    """The open changes of the whole site, or of a project that has a full page of them."""
    project = dice.randrange(_BUSIEST_PROJECTS + 1)
    if project == _BUSIEST_PROJECTS:
        return "status:open"
    return f"status:open project:{people.project_name(project)}"


def _search(user, query, **params):
    return Request(user, f"/changes/?{urlencode({'q': query, **params}, doseq=True)}")
