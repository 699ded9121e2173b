"""The current schema. `docs/database.md` describes it, and a change to it needs a migration."""

import sqlalchemy as sa
from sqlalchemy.dialects import mysql

VERSION = "2"
VERSION_TABLE = "qcdb_version"
KEY_LENGTH = 190
"""The longest text that MySQL can index in any row format. Longer text is cut in these columns and kept in `details`."""

metadata = sa.MetaData()
_KEY = sa.String(KEY_LENGTH)
_TEXT = sa.Text().with_variant(mysql.LONGTEXT(), "mysql", "mariadb")
_BYTES = sa.LargeBinary().with_variant(mysql.LONGBLOB(), "mysql", "mariadb")
_MOMENT = sa.DateTime().with_variant(mysql.DATETIME(fsp=6), "mysql", "mariadb")


def _table(name: str, *parts: sa.schema.SchemaItem, clustered: bool = False) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        *parts,
        mysql_engine="InnoDB",
        mysql_charset="utf8mb4",
        mysql_collate="utf8mb4_bin",
        sqlite_with_rowid=not clustered,
    )


def _key(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, primary_key=True, autoincrement=False)


counter = _table(
    "counter", sa.Column("name", _KEY, primary_key=True), sa.Column("last_id", sa.Integer, nullable=False)
)
document = _table(
    "document",
    _key("id"),
    sa.Column("name", _KEY, nullable=False),
    sa.Column("checksum", sa.String(64), nullable=False),
    sa.Column("imported_at", _MOMENT, nullable=False),
    sa.Column("source_format", _KEY),
    sa.Column("source_version", _KEY),
    sa.Column("details", _TEXT, nullable=False),
    sa.Index("document_by_checksum", "checksum"),
    sa.Index("document_by_name", "name"),
)
run = _table(
    "run",
    _key("id"),
    sa.Column("document_id", sa.Integer, sa.ForeignKey("document.id", name="run_document"), nullable=False),
    sa.Column("kind", sa.String(3), nullable=False),
    sa.Column("label", _KEY, nullable=False),
    sa.Column("instrument", _KEY),
    sa.Column("acquired_at", _MOMENT),
    sa.Column("details", _TEXT),
    sa.Index("run_by_document", "document_id"),
    sa.Index("run_by_label", "label"),
    sa.Index("run_by_instrument", "instrument", "acquired_at"),
    sa.Index("run_by_time", "acquired_at"),
)
# The large tables have no foreign keys: checking them would take most of an import's time.
run_metadata = _table(
    "run_metadata",
    _key("run_id"),
    _key("position"),
    sa.Column("name", _KEY, nullable=False),
    sa.Column("accession", _KEY),
    sa.Column("value", _KEY),
    sa.Column("number", sa.Double),
    sa.Index("run_metadata_by_value", "name", "value"),
    clustered=True,
)
term = _table(
    "term",
    _key("id"),
    sa.Column("accession", _KEY, nullable=False),
    sa.Column("name", _TEXT, nullable=False),
    sa.Column("item", _TEXT, nullable=False),
    sa.Column("unit_accession", _KEY),
    sa.Column("unit_name", _TEXT),
    sa.Column("definition", _TEXT),
)
metric = _table(
    "metric",
    _key("run_id"),
    _key("term_id"),
    _key("position"),
    sa.Column("kind", sa.String(7), nullable=False),
    sa.Column("number", sa.Double),
    sa.Column("text", _TEXT),
    sa.Column("details", _TEXT),
    clustered=True,
)
attachment = _table(
    "attachment",
    _key("run_id"),
    _key("position"),
    sa.Column("accession", _KEY, nullable=False),
    sa.Column("name", _KEY, nullable=False),
    sa.Column("size", sa.BigInteger),
    sa.Column("details", _TEXT, nullable=False),
)
chunk = _table(
    "chunk",
    _key("run_id"),
    sa.Column("owner", sa.String(32), primary_key=True),
    _key("position"),
    sa.Column("data", _BYTES, nullable=False),
)
event = _table(
    "event",
    _key("id"),
    sa.Column("instrument", _KEY, nullable=False),
    sa.Column("occurred_at", _MOMENT, nullable=False),
    sa.Column("type", sa.String(16), nullable=False),
    sa.Column("problem", _TEXT, nullable=False),
    sa.Column("solution", _TEXT, nullable=False),
    sa.Column("notes", _TEXT, nullable=False),
    sa.Column("attachment_name", _KEY),
    sa.Index("event_by_instrument", "instrument", "occurred_at"),
)
event_chunk = _table(
    "event_chunk", _key("event_id"), _key("position"), sa.Column("data", _BYTES, nullable=False)
)
# Since version 2.
run_mark = _table(
    "run_mark",
    _key("run_id"),
    sa.Column("quality", sa.String(8), nullable=False),
    sa.Column("comment", _TEXT, nullable=False),
    sa.Column("marked_at", _MOMENT, nullable=False),
)
metric_limit = _table(
    "metric_limit",
    _key("id"),
    sa.Column("metric", _TEXT, nullable=False),
    sa.Column("instrument", _KEY),
    sa.Column("role", _KEY),
    *(sa.Column(name, sa.Double) for name in ("warn_below", "fail_below", "warn_above", "fail_above")),
)
sent_message = _table(
    "sent_message",
    sa.Column("event", sa.String(64), primary_key=True),
    sa.Column("target", sa.String(64), primary_key=True),
    sa.Column("title", _TEXT, nullable=False),
    sa.Column("body", _TEXT, nullable=False),
    sa.Column("queued_at", _MOMENT, nullable=False),
    sa.Column("claimed_at", _MOMENT),
    sa.Column("sent_at", _MOMENT),
)
RUN_PARTS = (run_metadata, metric, attachment, chunk)
