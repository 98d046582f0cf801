"""Tokens, and the SQL views of the official record."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _required(**columns: sa.types.TypeEngine[Any]) -> list[sa.Column[Any]]:
    return [sa.Column(name, type, nullable=False) for name, type in columns.items()]


def upgrade() -> None:
    text, big, double, day = sa.Text(), sa.BigInteger(), sa.Double[float](), sa.Date()
    level = sa.Numeric().with_variant(sa.Double(), "sqlite")
    op.create_table(
        "tokens",
        *_required(
            id=text, hash=text, name=text, roles=text, indices=text, published_only=sa.Boolean()
        ),
        *_required(created_us=big, expires_us=big),
        sa.Column("revoked_us", big),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table("view_positions", *_required(position=big))
    op.execute("INSERT INTO view_positions VALUES (0)")
    op.create_table(
        "published_levels",
        *_required(
            index_id=text,
            date=day,
            variant=text,
            currency=text,
            level=level,
            divisor=double,
            position=big,
        ),
        sa.Column("restated_for", text),
        sa.PrimaryKeyConstraint("index_id", "date", "variant", "currency"),
    )
    op.execute(
        "CREATE VIEW published_divisors AS SELECT * FROM (SELECT index_id, date, variant, "
        "currency, "
        "lag(divisor) OVER (PARTITION BY index_id, variant, currency ORDER BY date) AS "
        "previous_divisor, divisor, position FROM published_levels) AS days "
        "WHERE previous_divisor IS NULL OR previous_divisor <> divisor"
    )
    op.create_table(
        "cases",
        *_required(
            case_id=text, index_id=text, status=text, first_day=day, last_day=day, discovered=day
        ),
        *_required(age_days=big, max_error_bp=double, position=big),
        sa.Column("decided_position", big),
        sa.PrimaryKeyConstraint("case_id"),
    )
