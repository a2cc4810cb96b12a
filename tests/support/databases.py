"""Databases to throw away."""

import uuid
from contextlib import contextmanager

from sqlalchemy import create_engine, make_url


@contextmanager
def empty_database(folder, postgres):
    """The URL of a new database on the server `postgres` or, without one, of a SQLite file in `folder`."""
    if not postgres:
        yield f"sqlite:///{folder / 'overhaul.sqlite'}"
        return
    url, name = make_url(postgres).set(drivername="postgresql+psycopg"), f"overhaul_test_{uuid.uuid4().hex}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with engine.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
        engine.dispose()
