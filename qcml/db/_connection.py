"""Opens a database by URL or path, and gives transactions whose errors never show a password."""

import re
import shutil
import sqlite3
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from qcml._core.errors import QcmlError, ReadError, UsageError
from qcml._core.logger import log
from qcml._core.urls import is_url, without_password
from qcml._io.atomic import SQLITE_START
from qcml._io.inputs import protect
from qcml._io.source import Source

_DRIVERS = {
    "postgres": "postgresql+psycopg", "postgresql": "postgresql+psycopg", "mysql": "mysql+pymysql", "mariadb": "mysql+pymysql",
}  # fmt: skip
_SECONDS_TO_WAIT = 3600
"""For another writer to finish."""
_SECONDS_TO_CONNECT = 15
_SECONDS_BEFORE_A_REMARK, _SECONDS_PER_TRY = 2, 0.25
_ACCESS_DENIED = 1045
_ADVISORY_LOCK = int.from_bytes(b"qcDB")


class DatabaseError(QcmlError):
    """The database refused or failed. Nothing of the transaction is left in it."""


class Unreachable(DatabaseError, ConnectionError):
    """The database cannot be opened at all."""


class Link:
    def __init__(self, location: str, create: bool) -> None:
        self.name = without_password(location)
        self._scratch: list[object] = []
        self.is_copy = False
        self._url = self._parse(location, create)
        self.dialect = self._url.get_backend_name().replace("mariadb", "mysql")
        arguments: dict[str, Any] = {"connect_timeout": _SECONDS_TO_CONNECT}
        if self.dialect == "sqlite":
            arguments = {"timeout": _SECONDS_TO_WAIT, "isolation_level": None}
        elif self.dialect == "mysql":
            arguments["charset"] = "utf8mb4"
        else:
            arguments["client_encoding"] = "utf8"
        try:
            arguments = {key: value for key, value in arguments.items() if key not in self._url.query}
            self.engine = sa.create_engine(
                self._url, connect_args=arguments, hide_parameters=True, pool_pre_ping=True
            )
        except (ImportError, sa.exc.NoSuchModuleError):
            extra = "mysql" if self.dialect == "mysql" else "postgres"
            raise UsageError(
                f'{self.name} needs a driver; in the clone, run: pip install ".[{extra}]"'
            ) from None
        if self._url.drivername.endswith("pymysql") and not (self._url.password or "").isascii():
            sa.event.listen(self.engine, "do_connect", _connect_with_encoded_password)
        weakref.finalize(self.engine, _release, self._scratch)

    def keep(self, temporary: object) -> None:
        """Keep a temporary copy of the database alive for as long as the engine is."""
        self._scratch.append(temporary)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A connection that sees one state of the database throughout."""
        with self._connected() as connection:
            if self.dialect == "sqlite":
                connection.exec_driver_sql("BEGIN")
                self._when_free(
                    connection, "SELECT COUNT(*) FROM sqlite_master"
                )  # takes the lock for reading
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that is committed if the block ends well. Writers take turns, so each can hand out IDs."""
        with self._connected() as connection:
            if self.dialect == "sqlite":
                connection.begin()
                self._when_free(connection, "BEGIN IMMEDIATE")
            else:
                connection.execution_options(isolation_level="READ COMMITTED")
                self._take_turn(connection)
            yield connection
            if self.dialect == "sqlite" and connection.in_transaction():
                self._when_free(connection, "COMMIT")  # readers hold it up
            connection.commit()

    def _take_turn(self, connection: sa.Connection) -> None:
        if self.dialect == "postgresql":
            statement = f"SELECT pg_try_advisory_xact_lock({_ADVISORY_LOCK})"
        elif connection.scalar(sa.text("SELECT DATABASE()")) is None:
            raise DatabaseError(f"{self.name}: the URL names no database")
        else:
            connection.detach()  # closing it then releases the lock, however the block ends
            statement = "SELECT GET_LOCK(LEFT(CONCAT('qcDB ', DATABASE()), 64), 0)"
        self._wait_for(lambda: bool(connection.scalar(sa.text(statement))))

    def _when_free(self, connection: sa.Connection, statement: str) -> None:
        """SQLite's own wait is silent, and Ctrl-C cannot end it."""
        driver: Any = connection.connection.driver_connection

        def attempt() -> bool:
            try:
                driver.execute(statement).fetchall()
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise
                return False
            return True

        driver.execute(f"PRAGMA busy_timeout = {int(_SECONDS_PER_TRY * 1000)}")
        self._wait_for(attempt)

    def _wait_for(self, attempt: Callable[[], bool]) -> None:
        started, is_announced = time.monotonic(), False
        while not attempt():
            waited = time.monotonic() - started
            if waited > _SECONDS_TO_WAIT:
                raise DatabaseError(f"{self.name}: another program has kept it locked for an hour")
            if waited > _SECONDS_BEFORE_A_REMARK and not is_announced:
                log.warning("waiting for %s, which another program has locked; Ctrl-C stops", self.name)
                is_announced = True
            time.sleep(min(waited / 4 + 0.005, _SECONDS_PER_TRY))

    @contextmanager
    def _connected(self) -> Iterator[sa.Connection]:
        errors = (sa.exc.DBAPIError, self.engine.dialect.loaded_dbapi.Error)
        try:
            connection = self.engine.connect()
        except (*errors, TypeError) as error:
            raise Unreachable(f"cannot open {self.name}: {self._cause(error)}") from None
        try:
            with connection:
                yield connection
        except errors as error:
            raise DatabaseError(f"{self.name}: {self._cause(error)}") from None

    def _cause(self, error: BaseException) -> str:
        original = getattr(error, "orig", None) or error
        text = str(original.args[-1] if original.args else original).strip().partition("\n")[0]
        if "has no equivalent in encoding" in text:
            text += "; the database must be in UTF8 for such text (createdb --encoding UTF8)"
        password = self._url.password
        return re.sub(rf"(?<!\w){re.escape(password)}(?!\w)", "***", text) if password else text

    def _parse(self, location: str, create: bool) -> sa.URL:
        if not is_url(location):
            return self._sqlite(Path(location), create)
        scheme, _, rest = location.partition("://")
        # An @ after the database's name belongs to the query.
        query = re.search(r"/[^/@?]*(\?\w+=.*)$", rest)
        login, at, address = rest[: query.start(1) if query else None].rpartition("@")
        address += query[1] if query else ""
        try:
            # People leave an @ in a password as it is, and SQLAlchemy would take its end for the host.
            is_file = scheme.lower().startswith("sqlite")
            url = sa.make_url(
                f"{scheme.lower()}://{rest if is_file else login.replace('@', '%40') + at + address}"
            )
        except (sa.exc.ArgumentError, ValueError):
            raise UsageError(
                f"{self.name} is no database URL; write it like postgresql://user:password@host/name"
            ) from None
        if not is_file:
            return url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
        if url.query:
            raise UsageError(f"{self.name} has options after a ?, which are not supported for SQLite")
        if not url.database or url.database == ":memory:":
            raise UsageError(f"{self.name} names no file; write it like sqlite:///qc.db")
        return self._sqlite(Path(url.database), create)

    def _sqlite(self, path: Path, create: bool) -> sa.URL:
        if path.exists() or not create:
            protect([path])
            source = Source(path)
            if source.head(len(SQLITE_START)) not in (SQLITE_START, b""):
                raise ReadError(self.name, "this is not an SQLite database")
            if source.compressed and create:
                raise UsageError(f"{self.name} is gzipped, and can only be read")
            if source.compressed:
                scratch = tempfile.TemporaryDirectory(prefix="qcml-", ignore_cleanup_errors=True)
                self.keep(scratch)
                self.is_copy = True
                folder = scratch.name
                with source.open() as packed, (path := Path(folder, "qc.db")).open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
        return sa.URL.create("sqlite", database=str(path.absolute()))


def _connect_with_encoded_password(
    dialect: Any, _record: Any, arguments: list[Any], options: dict[str, Any]
) -> Any:
    """PyMySQL sends text as Latin-1, but servers have nearly always been given the password as UTF-8."""
    password = options["password"]
    try:
        return dialect.connect(
            *arguments, **options | {"password": password.encode(errors="surrogateescape")}
        )
    except dialect.loaded_dbapi.OperationalError as error:
        if error.args[0] != _ACCESS_DENIED or max(password) > "\xff":
            raise
    return dialect.connect(*arguments, **options)


def _release(temporaries: list[object]) -> None:
    for each in temporaries:
        if isinstance(each, tempfile.TemporaryDirectory):
            each.cleanup()
