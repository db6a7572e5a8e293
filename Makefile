PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install -c requirements.lock
PYTEST := $(BIN)/python -m pytest -n auto --dist loadfile --no-loadscope-reorder

.PHONY: run check test lint docs benchmark lock

run: .venv/.installed
	$(BIN)/python app.py $(ARGS)

check: lint
	$(PYTEST) --ignore tests/e2e -m "not slow" $(ARGS)

test: .venv/.installed-dev
	$(PYTEST) $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy
	@if command -v npm >/dev/null; then npm install --no-package-lock --silent && npm run --silent check; \
		else echo "Skipped Biome and tsc: npm is not installed."; fi

docs: .venv/.installed-dev
	PATH="$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict

benchmark: .venv/.installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

# Keeps the locked versions where it can; ARGS=--upgrade takes the newest.
lock: .venv/.installed-dev
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --output-file requirements.lock $(ARGS)

# An extra without a wheel for this machine is left out. Whatever needs it says so when it is used.
.venv/.installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	for extra in cplex gis redis; do \
		$(INSTALL) --quiet --only-binary cplex,osmium,pyogrio,pyproj -e ".[$$extra]" \
			|| echo "Going on without the optional extra '$$extra'."; \
	done
	touch $@

.venv/.installed-dev: .venv/.installed
	$(INSTALL) -e ".[cplex,dev,gis,redis]"
	touch $@
