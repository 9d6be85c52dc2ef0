"""The SQLite store of a server that is not running."""

import contextlib
import sqlite3


def run_sql(lab, script):
    with contextlib.closing(sqlite3.connect(lab.folder / "plenum.db")) as database:
        database.executescript(script)
