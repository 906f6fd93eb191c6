PYTHON ?= python3
BIN := .venv/bin
SUITE ?= trixie
# Without bytecode, each of the many processes that tests start would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo demo-town programs test test-e2e test-reference test-upgrade lint soak rehearsal \
	bench bench-hub bench-mqtt accuracy kit image test-install test-boot test-packages

demo: .venv/.hub
	$(BIN)/python -m yure_tools.demo build/demo

demo-town: .venv/.hub
	$(BIN)/python -m yure_tools.demo_town build/town

programs:
	tools/unpack-programs.sh

test: .venv/.dev programs
	$(BIN)/pytest -q -n 3 --maxschedchunk 2 -m 'not e2e and not reference'

test-e2e: .venv/.dev programs
	$(BIN)/pytest -q -m e2e

test-reference: .venv/.dev programs
	$(BIN)/pytest -q -m reference

test-upgrade: .venv/.dev programs
	tools/install-first-release.sh $(PYTHON)
	$(BIN)/pytest -q tests/upgrade/check_*.py

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.hub
	$(BIN)/python -m yure_bench.soak

rehearsal: .venv/.hub programs
	PATH="$(CURDIR)/build/system/bin:$$PATH" $(BIN)/python -m yure_bench.rehearsal

bench: .venv/.dev .venv-peers/.done
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m yure_bench

.venv-peers/.done: | $(BIN)/pip
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install -q obspy==1.5.2 mdof==0.0.23 pyOMA_2==1.4.3
	touch $@

bench-hub: .venv/.dev programs
	PYTHONPATH=tests $(BIN)/python -m support.with_postgres $(BIN)/python -m yure_bench.hub

bench-mqtt: .venv/.dev programs
	PATH="$(CURDIR)/build/system/bin:$$PATH" MALLOC_ARENA_MAX=2 $(BIN)/python -m yure_bench.mqtt

accuracy: .venv/.hub
	$(BIN)/python -m yure_bench.accuracy $(CASES)

kit: | $(BIN)/pip
	tools/setup-system.sh dpkg-dev debian-archive-keyring
	config/install/make-kit.sh $(BIN)/python build/kit $(SUITE)

image: kit
	tools/setup-system.sh e2fsprogs fdisk
	config/image/build.sh "$(PI_GEN)" build/kit build/yure.img

test-install: .venv/.dev kit
	tools/setup-system.sh debootstrap e2fsprogs fdisk iproute2 qemu-user-static
	$(BIN)/pytest -x -v tests/system/check_first_boot.py

test-boot: .venv/.dev
	tools/setup-system.sh debian-archive-keyring dosfstools dpkg-dev e2fsprogs mmdebstrap mtools \
		qemu-system-x86
	$(BIN)/pytest -x -v -s tests/system/check_boot.py

test-packages: .venv/.dev
	$(BIN)/pytest -v tests/system/check_packages.py

$(BIN)/pip:
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || tools/setup-system.sh python3-venv
	$(PYTHON) -m venv .venv

# One stamp per extra of pyproject.toml.
.venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
