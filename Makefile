PYTHON ?= python3
BIN := .venv/bin
TEST_PACKAGES := chromium chrony fonts-noto-cjk gpsd gpsd-clients postgresql python3-gps

.PHONY: demo demo-town test lint soak bench-hub accuracy

demo: .venv/.hub
	$(BIN)/python -m yure_tools.demo build/demo

demo-town: .venv/.hub
	$(BIN)/python -m yure_tools.demo_town build/town

test: .venv/.dev
	tools/setup-system.sh $(TEST_PACKAGES)
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.hub
	$(BIN)/python -m yure_tools.soak

bench-hub: .venv/.hub
	$(BIN)/python -m yure_hub.bench

accuracy: .venv/.hub
	$(BIN)/python -m yure_bench.accuracy $(CASES)

$(BIN)/pip:
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || tools/setup-system.sh python3-venv
	$(PYTHON) -m venv .venv

# One stamp per extra of pyproject.toml.
.venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
