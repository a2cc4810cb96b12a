"""Run the migrations on the connection that `Database.migrate` hands over, or else on the configured database."""

from alembic import context
from sqlalchemy import Connection

from overhaul.settings import Settings
from overhaul.store.database import Database
from overhaul.store.operations_tables import is_ours
from overhaul.store.tables import metadata


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True, include_name=is_ours)
    with context.begin_transaction():
        context.run_migrations()


if connection := context.config.attributes.get("connection"):
    run(connection)
else:
    with Database(Settings().database_url).writing() as transaction:
        run(transaction)
