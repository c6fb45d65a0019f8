"""The Markdown tables of docs/performance.md."""

from statistics import median, quantiles

from tests.bench import bill, latency, startup, timed_server
from tests.bench.operations import VERSION

_BARE_TARGET = 2
_STARTUP_TARGET = 1.5


def table(titles, rows):
    lines = [" | ".join(map(str, row)) for row in (titles, *rows)]
    rule = "|---" + "|--:" * (len(titles) - 1) + "|"
    return "\n".join([f"| {lines[0]} |", rule, *(f"| {line} |" for line in lines[1:])])


def times(operations, bare, timings):
    (small, few), (large, many) = timings.items()
    version = median(few.seconds[VERSION])
    rows = [["Bare handler", *_spread(bare), "", "", "", "", ""]]
    for title, _, _, target, _ in operations:
        p50 = median(few.seconds[title])
        ratio = p50 / (median(bare) if title == VERSION else version)
        target = _BARE_TARGET if title == VERSION else target
        growth = median(many.seconds[title]) / p50
        spreads = [*_spread(few.seconds[title]), *_spread(many.seconds[title])]
        rows.append([title, *spreads, f"{growth:.2f}", f"{ratio:.1f}", _verdict(ratio, target)])
    columns = [f"{size:,}: {column}" for size in (small, large) for column in ("p50", "p99")]
    return table(["Milliseconds", *columns, "Growth", "Ratio", "Target"], rows)


def load(timings):
    titles = [f"{latency.CLIENTS} clients", "Requests", "Errors", "Per second", "Peak memory"]
    rows = [
        [f"{size:,} changes", f"{sent:,}", errors, f"{sent / seconds:.0f}", f"{megabytes:.0f} MB"]
        for size, (_, (sent, errors, seconds), megabytes) in timings.items()
    ]
    return table(titles, rows)


def profile(stages):
    rows = [[title, *map(_ms, [*seconds, sum(seconds)])] for title, seconds in stages.items()]
    return table(["Milliseconds", "HTTP server", *timed_server.STAGES, "Sum"], rows)


def storage(operations, means):
    targets = {operation.title: operation.most_trips for operation in operations}
    columns = {
        "Invocations": "invocations",
        "Table calls": "calls",
        "Round trips": "trips",
        "Read units": "read_units",
        "Write units": "write_units",
    }
    rows = [
        [
            title,
            *(f"{round(used[name], 1):g}" for name in columns.values()),
            f"{round(used['puts'] + used['gets'], 1):g}",
            _verdict(used["trips"], targets.get(title)),
            f"{used['seconds'] * 1000:.0f}",
            f"{bill.price(title, used) * 1e6:.0f}",
        ]
        for title, used in means.items()
    ]
    modelled = ["Modelled ms", "Modelled $ per million"]
    return table(["Mean", *columns, "S3 calls", "Trip target", *modelled], rows)


def bills(means, bytes_per_change):
    months = [bill.monthly(team, means, bytes_per_change) for team in bill.TEAMS]
    rows = [[line, *(f"{month[line]:.2f}" for month in months)] for line in months[0]]
    rows.append(["**Total**", *(f"**{month.total():.2f}**" for month in months)])
    return table(["Modelled $ a month", *(f"{team:,} developers" for team in bill.TEAMS)], rows)


def starts(seconds):
    rows = []
    for title, taken in seconds.items():
        ratio = taken / seconds[startup.LIBRARIES]
        target = _STARTUP_TARGET if "handler" in title else None
        rows.append([title, f"{taken * 1000:.0f}", f"{ratio:.2f}", _verdict(ratio, target)])
    return table(["Cold process", "CPU ms", "Ratio", "Target"], rows)


def _verdict(value, target):
    return "" if target is None else f"{target}, {'met' if value <= target else '**missed**'}"


def _spread(seconds):
    return [_ms(median(seconds)), _ms(quantiles(seconds, n=100, method="inclusive")[-1])]


def _ms(seconds):
    return f"{seconds * 1000:.2f}"
