"""A PostgreSQL server of our own, on loopback, in a temporary folder."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psycopg

from tests.rig import free_port


class PostgresServer:
    def __init__(self, programs, *, durable=False, primary=None):
        """With a `primary`, it is that server's synchronous streaming standby."""
        self._primary = primary
        self._programs = programs
        self._durable = durable
        self._names = count()
        self._user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        self.port = free_port()

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="tsunami-gateway-postgres-"))
        if self._user:
            shutil.chown(self._folder, self._user)
        if self._primary:
            source = f"--dbname={self._primary.url('postgres')}"
            self._run("pg_basebackup", source, "--write-recovery-conf", "-cfast", "--no-sync")
        else:
            self._run("initdb", "-Atrust", "--username=gateway", "--encoding=UTF8", "--no-sync")
        self.start()
        if self._primary:
            self._primary.configure(synchronous_standby_names="*")
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self._folder} -c fsync={self._durable}"
        self._run("pg_ctl", "start", "--wait", "--log", self._folder / "log", "-o", options)

    def stop(self):
        """As in a crash: it must recover at its next start."""
        if (self._folder / "data/postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--mode=immediate", "--wait")

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")

    def configure(self, **settings):
        for name, value in settings.items():
            self.sql(f"ALTER SYSTEM SET {name} = '{value}'")
        self.sql("SELECT pg_reload_conf()")

    def sql(self, statement):
        """Its rows, if it has any."""
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.description and cursor.fetchall()

    @contextmanager
    def frozen(self):
        """Its kernel still takes connections and data, and nothing answers."""
        first = int((self._folder / "data/postmaster.pid").read_text().split()[0])
        os.kill(first, signal.SIGSTOP)
        children = [pid for pid, parent in _processes() if parent == first]
        try:
            _signal(children, signal.SIGSTOP)
            yield
        finally:
            _signal([*children, first], signal.SIGCONT)

    def new_database(self, tables_in=None, encoding=None):
        """`tables_in` is an empty folder for its tables. The write-ahead log stays where it is."""
        name, space = f"gateway{next(self._names)}", "DEFAULT"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            if tables_in:
                if self._user:
                    shutil.chown(tables_in, self._user)
                connection.execute(f"CREATE TABLESPACE {(space := name)} LOCATION '{tables_in}'")
            connection.execute(
                f"CREATE DATABASE {name} TABLESPACE {space}"
                + (f" TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C'" if encoding else "")
            )
        return self.url(name)

    def url(self, name):
        return f"postgresql://gateway@127.0.0.1:{self.port}/{name}"

    def _run(self, program, *arguments):
        line = [self._programs / program, "--pgdata", self._folder / "data", *arguments]
        ran = subprocess.run(
            line, user=self._user, cwd=self._folder, capture_output=True, text=True
        )
        assert ran.returncode == 0, ran.stdout + ran.stderr


def _processes():
    """Each one's id, and its parent's."""
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            yield int(path.parent.name), int(path.read_text().rpartition(")")[2].split()[1])


def _signal(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)
