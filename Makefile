PYTHON ?= python3
# Stages call whichever `python` is on PATH.
RUN := PATH="$(CURDIR)/.venv/bin:$$PATH"
QUIET := MLFLOW_DISABLE_TELEMETRY=true MLFLOW_MODEL_CATALOG_URI= DVC_NO_ANALYTICS=1
RUN += $(QUIET)
STUDIES := pretrained extension arrays ablation systems receivers psk wideband transmitter power rates estimation robustness recipe

.PHONY: install reproduce reproduce-quick studies golden release test test-all test-oldest lint bench docs site ui

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14) and "ide2net needs Python 3.11 to 3.13: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet -r requirements.txt
	.venv/bin/python -m pip install --quiet --no-deps --no-build-isolation -e .
	grep -q MLFLOW_DISABLE_TELEMETRY .venv/bin/activate || echo 'export $(QUIET)' >> .venv/bin/activate
	touch $@

# Without git, as in a downloaded archive, DVC has to be told so.
WITH_DVC := (git rev-parse --git-dir >/dev/null 2>&1 || $(RUN) dvc config --local core.no_scm true) \
	&& exec env $(RUN) python
REPRODUCE := $(WITH_DVC) pipelines/reproduce.py

reproduce: install
	@$(REPRODUCE)

reproduce-quick: install
	@$(REPRODUCE) quick

studies: install
	@for study in $(STUDIES); do ($(REPRODUCE) $$study) || exit; done

# Threads that spin while they wait would take the cores from the other test process.
PYTEST := $(RUN) OMP_WAIT_POLICY=PASSIVE OPENBLAS_NUM_THREADS=1 pytest -n 2 --dist worksteal

test: install
	$(PYTEST) -m "not slow"

test-all: install
	$(PYTEST)

golden: install
	@$(WITH_DVC) -m pipelines.tools.golden

# The golden values say which studies to run, so they are checked first, on both numbers of lanes.
release: install
	IDE2NET_LANES=8 $(PYTEST) tests/golden
	IDE2NET_LANES=16 $(PYTEST) tests/golden
	OMP_WAIT_POLICY=PASSIVE $(RUN) python -m pipelines.tools.earlier_tests -n 2
	@$(WITH_DVC) pipelines/release.py $(ONLY)

# The lower bounds of pyproject.toml, in an environment of their own. Sionna needs newer ones.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/python -m pip install --quiet -r requirements-oldest.txt cvxpy hypothesis pytest pytest-xdist
	$(QUIET) .venv-oldest/bin/python -m pytest -n 2 -m "not slow and not sionna"

lint: install
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy --package ide2net --package pipelines.tools
	$(RUN) lint-imports

bench: install
	$(RUN) python -m benchmarks

docs: install
	@$(WITH_DVC) pipelines/refresh_docs.py

site: install
	$(RUN) sphinx-build --quiet --fail-on-warning --keep-going docs site
	@echo "Open site/index.html"

# One worker and no job runner: it starts in a quarter of the time. Its log of requests would bury the address.
ui: install
	@$(RUN) python -m ide2net.tracking.addresses
	@$(RUN) MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false mlflow ui --host 127.0.0.1 --port 5000 --workers 1 --uvicorn-opts "--log-level warning"
