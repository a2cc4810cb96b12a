PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow browser-test production-checks bench lint constraints released

run: .venv/installed
	$(BIN)/overhaul serve --demo $(ARGS)

test: .venv/installed
	$(BIN)/python -c "from overhaul.core.failure.earlier import compile_ahead; compile_ahead()"
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

test-slow:
	$(MAKE) test ARGS="-m slow $(ARGS)"

# Kills, restarts, replicas, schemathesis and the Docker files. Needs the programs of a Postgres server.
production-checks: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[production-checks]'
	$(BIN)/pytest -m production $(ARGS)

# Beside SurPyval and ReLife, on SQLite and Postgres. Run it on a machine that is otherwise idle.
bench: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]'
	.ci/with-postgres $(BIN)/python -m tests.benchmarks $(ARGS)

# Needs Chromium or Chrome on the PATH.
browser-test: .venv/installed
	$(BIN)/pytest -m browser $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict service
	$(BIN)/lint-imports

# Pin today's versions of everything. Needs uv.
constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o constraints.txt

# Record what this version promises, for the tests of later ones.
released: .venv/installed
	$(BIN)/python -m tests.released.record

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Overhaul needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
