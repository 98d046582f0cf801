"""The log, the triggers that keep it append-only, and its index of commits."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_REFUSAL = "events are never changed or removed; record a correction instead"


def upgrade() -> None:
    big = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "events",
        sa.Column("id", big, primary_key=True, autoincrement=True),
        sa.Column("originator_id", sa.Uuid().with_variant(sa.BLOB(), "sqlite"), nullable=False),
        sa.Column("originator_version", big, nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("state", sa.LargeBinary(), nullable=False),
    )
    op.create_index("events_by_position", "events", ["originator_version"], unique=True)
    op.create_index("events_by_topic", "events", ["topic", "originator_version"])
    # A process starts by reading these, and must not wade through years of trades and ticks.
    kept = sa.text("substr(topic, 1, 5) <> 'live_' AND topic <> 'commit||'")
    op.create_index(
        "events_kept", "events", ["originator_version"], sqlite_where=kept, postgresql_where=kept
    )
    op.create_table(
        "commits",
        sa.Column("position", big, primary_key=True, autoincrement=False),
        sa.Column("recorded_at_us", sa.BigInteger(), nullable=False, unique=True),
        sa.Column("idempotency_key", sa.Text(), nullable=False, unique=True),
    )
    if op.get_bind().dialect.name == "sqlite":
        _guard_sqlite()
    else:
        _guard_postgresql()


def _guard_sqlite() -> None:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    op.execute(f"CREATE TRIGGER events_no_update BEFORE UPDATE ON events {refuse}")
    op.execute(f"CREATE TRIGGER events_no_delete BEFORE DELETE ON events {refuse}")
    # INSERT OR REPLACE removes a row without firing the trigger above.
    op.execute(
        "CREATE TRIGGER events_no_replace BEFORE INSERT ON events WHEN EXISTS (SELECT 1 FROM "
        f"events WHERE originator_version = NEW.originator_version OR id = NEW.id) {refuse}"
    )


def _guard_postgresql() -> None:
    op.execute(
        "CREATE FUNCTION events_refuse_change() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
    )
    op.execute(
        "CREATE TRIGGER events_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON events "
        "FOR EACH STATEMENT EXECUTE FUNCTION events_refuse_change()"
    )
