"""Lays the contents out. A page holds its own style and charts, and may load nothing."""

import shlex
from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from indexledger.answers import Commit
from indexledger.report import charts, tables, wording
from indexledger.report.comparison import Comparison
from indexledger.report.contents import Notice, Report
from indexledger_ledger.rules import Rules

LIMITS = {"cases": 300, "days": 30, "divisor_changes": 40, "causes": 5, "weights": 100}
"""The most rows of each kind of table. The page says where it stops, and how to get the rest."""


@cache
def environment(*packages: str) -> Environment:
    """The report's templates and filters, after the templates of any other `packages`."""
    own = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (*packages, __package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=wording.visible,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    own.filters.update(
        number=wording.number,
        significant=wording.significant,
        bp=wording.basis_points,
        percent=wording.percent,
        moment=wording.moment,
        counted=wording.counted,
        shell=shlex.quote,
    )
    own.globals.update(charts=charts, day_tables=tables.day_tables, limits=LIMITS)
    return own


def style_sheet() -> str:
    return (files(__package__) / "style.css").read_text(encoding="utf-8")


def _render(template: str, head: Commit, **values: object) -> bytes:
    # Each printed sheet names its source. Only digits and hex go into the style, never users' text.
    source = f"Ledger position {head.position}, hash {head.hash[:16]}"
    style = style_sheet() + f'@page {{ @bottom-left {{ content: "{source}"; }} }}\n'
    style_hash = b64encode(sha256(style.encode()).digest()).decode()
    page = environment().get_template(template)
    return page.render(head=head, style=Markup(style), style_hash=style_hash, **values).encode()


def report_page(report: Report) -> bytes:
    comparisons = [Comparison.of(series) for series in report.series]
    return _render(
        "report.html",
        report.head,
        report=report,
        rules=report.rules,
        settings=report.rules.calculation.model_dump(mode="json", exclude_defaults=True),
        comparisons=comparisons,
        published=len({row.date for series in report.series for row in series.published}),
        restated=len({day for comparison in comparisons for day in comparison.restated}),
        differing=len({day for comparison in comparisons for day in comparison.differing}),
    )


def notice_page(head: Commit, rules: Rules, notice: Notice) -> bytes:
    return _render("notice.html", head, rules=rules, notice=notice)
