"""qcDB format version 2: marks, limits and messages. Like every migration, it is frozen once released."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import mysql

revision = "2"
down_revision = "1"

_KEY = sa.String(190)
_TEXT = sa.Text().with_variant(mysql.LONGTEXT(), "mysql", "mariadb")
_MOMENT = sa.DateTime().with_variant(mysql.DATETIME(fsp=6), "mysql", "mariadb")


def upgrade() -> None:
    _create(
        "run_mark",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("quality", sa.String(8), nullable=False),
        sa.Column("comment", _TEXT, nullable=False),
        sa.Column("marked_at", _MOMENT, nullable=False),
    )
    _create(
        "metric_limit",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("metric", _TEXT, nullable=False),
        sa.Column("instrument", _KEY),
        sa.Column("role", _KEY),
        *(sa.Column(name, sa.Double) for name in ("warn_below", "fail_below", "warn_above", "fail_above")),
    )
    _create(
        "sent_message",
        sa.Column("event", sa.String(64), primary_key=True),
        sa.Column("target", sa.String(64), primary_key=True),
        sa.Column("title", _TEXT, nullable=False),
        sa.Column("body", _TEXT, nullable=False),
        sa.Column("queued_at", _MOMENT, nullable=False),
        sa.Column("claimed_at", _MOMENT),
        sa.Column("sent_at", _MOMENT),
    )


def _create(name: str, *parts: sa.schema.SchemaItem) -> None:
    # MySQL cannot roll DDL back, so an interrupted migration may have left this table, still empty.
    sa.Table(
        name,
        sa.MetaData(),
        *parts,
        mysql_engine="InnoDB",
        mysql_charset="utf8mb4",
        mysql_collate="utf8mb4_bin",
    ).create(op.get_bind(), checkfirst=True)
