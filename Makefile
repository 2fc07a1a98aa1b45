# Every target but test-oldest first creates .venv, with the releases that constraints.txt pins.
# docs/install.md explains PYTHON and TORCH_BUILD.
export PYTHON
OLDEST ?= .venv-oldest
BIN := .venv/bin
PYTEST := pytest -q -n auto --dist worksteal
INSTALL := install --disable-pip-version-check
# Its index may lack some releases of torch's dependencies. They come with the other packages.
INSTALL_CPU_TORCH := $(INSTALL) --no-deps --force-reinstall \
	--index-url https://download.pytorch.org/whl/cpu torch

TORCH_BUILD ?= $(if $(wildcard .venv/.torch-cpu),cpu,pypi)
ifeq ($(TORCH_BUILD),cpu)
TORCH_STAMP := .torch-cpu
else ifneq ($(TORCH_BUILD),pypi)
$(error TORCH_BUILD must be cpu or pypi)
else ifneq ($(wildcard .venv/.torch-cpu),)
$(error .venv has PyTorch for the CPU. For TORCH_BUILD=pypi, remove .venv first)
else ifeq ($(shell uname),Linux)
CUDA_NOTICE := @echo "On Linux, PyTorch may bring several gigabytes of CUDA libraries." \
	"To do without them, press Ctrl-C and add TORCH_BUILD=cpu to this command."
endif

.PHONY: run test test-learning test-oldest lint docs bench footprint wheel-check environment environment-oldest

run: .venv/.run
	@$(BIN)/python run.py $(ARGS)

test: .venv/.dev
	$(BIN)/$(PYTEST) $(ARGS)

test-learning: .venv/.dev
	$(BIN)/$(PYTEST) -m learning $(ARGS)

# On the lower limits of pyproject.toml. They have wheels for Python 3.11 and 3.12.
test-oldest: $(OLDEST)/.test
	$(OLDEST)/bin/$(PYTEST) $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/mkdocs build --strict

bench: .venv/.dev
	$(BIN)/python benchmarks/speed.py $(ARGS)
	$(BIN)/python benchmarks/environments.py
	$(BIN)/python benchmarks/against.py

footprint: .venv/.run
	$(BIN)/python benchmarks/footprint.py

wheel-check: .venv/.dev
	bash .ci/check-wheel

environment:
	@bash .ci/prepare-venv .venv 3.11 3.12 3.13

environment-oldest:
	@bash .ci/prepare-venv $(OLDEST) 3.11 3.12

.venv/.torch-cpu: constraints.txt | environment
	$(BIN)/pip $(INSTALL_CPU_TORCH) --constraint constraints.txt
	@touch $@

.venv/.run: pyproject.toml constraints.txt $(TORCH_STAMP:%=.venv/%) | environment
	$(CUDA_NOTICE)
	$(BIN)/pip $(INSTALL) --constraint constraints.txt --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt $(TORCH_STAMP:%=.venv/%) | environment
	$(CUDA_NOTICE)
	$(BIN)/pip $(INSTALL) --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.run

$(OLDEST)/.torch-cpu: constraints-oldest.txt | environment-oldest
	$(OLDEST)/bin/pip $(INSTALL_CPU_TORCH) --constraint constraints-oldest.txt
	@touch $@

$(OLDEST)/.test: pyproject.toml constraints-oldest.txt $(TORCH_STAMP:%=$(OLDEST)/%) | environment-oldest
	$(CUDA_NOTICE)
	$(OLDEST)/bin/pip $(INSTALL) --constraint constraints-oldest.txt --editable '.[test]'
	@touch $@
