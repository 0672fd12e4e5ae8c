# The way in. Every target sets up what it needs; `make help` lists them.

VENV ?= .venv
BIN := $(VENV)/bin
# An environment keeps the Python that it was made with.
PYTHON ?= $(shell test -x $(BIN)/python && echo $(BIN)/python || echo python3)
PAPERS := $(notdir $(wildcard reproductions/paper?))
FOLDERS := cli hyperparams deployment reproductions harness decoders layers data benchmarks
RELEASE = $(VENV)/release-0.2.0
PEERS ?= .venv-peers
LINKS = $(VENV)/source
# GPU=1 adds NVIDIA's libraries. An environment that has them keeps them up to date.
GPU_STAMP := $(if $(filter-out 0 no,$(GPU)),$(VENV)/installed-gpu,$(wildcard $(VENV)/installed-gpu))

# A value reaches the shell in single quotes, so that spaces and signs in a path stay text.
quote = '$(subst ','\'',$(1))'
option = $(if $(value $(2)),--$(1) $(call quote,$(value $(2))))
SOURCE = $(call option,data,DATA) $(call option,budget,BUDGET) $(call option,out,OUT)
OPTIONS = $(SOURCE) $(call option,jobs,JOBS) $(ARGS)

REPRODUCE := $(PAPERS:%=reproduce-%)
TUNE := $(PAPERS:%=tune-%)
AUDIT := $(PAPERS:%=audit-%)
.PHONY: help install $(REPRODUCE) $(TUNE) $(AUDIT) compare all report evidence docs test test-quick lint bench bench-peers parity marker-model marker-stress clean

help: ## list the targets
	@sed -n 's/^\([^#:]*\):.* ## \(.*\)/\1|\2/p' Makefile | sed 's/^$$(\([A-Z]*\))/\1-paperN/' \
		| awk -F'|' '{ sub(/^[A-Z]+/, tolower(substr($$1, 1, index($$1, "-") - 1)), $$1); printf "  make %-17s %s\n", $$1, $$2 }'
	@echo "Variables: DATA=folder BUDGET=quick|full OUT=folder JOBS=2 GPU=1 ARGS='--subjects 1,2'"

install: $(VENV)/installed $(LINKS)/eegrepro ## only set up .venv; with GPU=1, for an NVIDIA card on Linux

$(REPRODUCE): reproduce-%: $(VENV)/installed ## train paper N's methods; write its tables, figures and verdicts
	$(BIN)/eegrepro reproduce $* $(OPTIONS)

$(TUNE): tune-%: $(VENV)/installed ## search paper N's settings with HyperOpt
	$(BIN)/eegrepro tune $* $(OPTIONS)

$(AUDIT): audit-%: $(VENV)/installed ## does paper N's split leak?
	$(BIN)/eegrepro audit $* $(SOURCE) $(ARGS)

compare: $(VENV)/installed ## rank decoders on the recordings in DATA
	$(BIN)/eegrepro compare $(OPTIONS)

all: $(VENV)/installed ## every paper (quick budget unless BUDGET is given), then the report
	for paper in $(PAPERS); do \
		$(BIN)/eegrepro reproduce $$paper --budget $(or $(BUDGET),quick) $(call option,data,DATA) \
			$(if $(value OUT),--out $(call quote,$(value OUT))/$$paper) $(call option,jobs,JOBS) $(ARGS) || exit; \
	done
	$(BIN)/eegrepro report $(call quote,$(or $(value OUT),results))

report: $(VENV)/installed ## one page over every run in results/
	$(BIN)/eegrepro report $(call quote,$(or $(value OUT),results))

evidence: $(VENV)/installed ## repeat the runs of docs/plans.toml; DATA holds the recordings
	$(BIN)/python docs/evidence.py $(call quote,$(value DATA)) $(call option,out,OUT) $(call option,jobs,JOBS) $(ARGS)

docs: $(VENV)/installed ## draw the manual's tables and findings from the files in docs/results/
	$(BIN)/python benchmarks/steps_table.py docs/results/speed-bench.csv docs/results/speed.csv
	$(BIN)/python docs/draw.py

test: $(VENV)/installed-dev ## run the tests
	$(BIN)/pytest --numprocesses $(or $(JOBS),auto) --maxprocesses 4 --dist worksteal $(ARGS)

test-quick: $(VENV)/installed-dev ## only the tests that train nothing, in about a minute
	EEGREPRO_TEST_DATA= $(MAKE) test ARGS='-m "not trains"'

lint: $(VENV)/installed-dev $(LINKS)/eegrepro ## run ruff on all code and mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd $(LINKS) && ../bin/mypy --config-file "$(CURDIR)/pyproject.toml" --explicit-package-bases eegrepro

bench: $(VENV)/installed ## time the fast paths beside the plain ones
	$(BIN)/python benchmarks/run.py $(ARGS)
	$(BIN)/python benchmarks/stream.py

bench-peers: $(VENV)/installed $(PEERS)/installed $(RELEASE) ## the same, and beside braindecode and 0.2.0
	$(BIN)/python benchmarks/run.py --peers $(PEERS)/bin/python --release $(RELEASE) $(ARGS)

parity: $(VENV)/installed .venv-parity/installed ## check Mish and AdaBelief against tensorflow-addons
	TF_CPP_MIN_LOG_LEVEL=3 .venv-parity/bin/python -W ignore tests/parity/check.py record .venv-parity/results.npz
	TF_CPP_MIN_LOG_LEVEL=3 $(BIN)/python tests/parity/check.py compare .venv-parity/results.npz

marker-model: $(VENV)/installed ## rebuild the shipped marker from the simulator
	$(BIN)/python -m eegrepro.deployment.marker_training

marker-stress: $(VENV)/installed ## score the marker on real blinks in other backgrounds; DATA holds the recordings
	$(BIN)/python benchmarks/marker_stress.py $(call quote,$(value DATA)) $(ARGS)

clean: ## remove environments and caches, but no results and no downloads
	rm -rf .venv .venv-peers .venv-parity build dist *.egg-info .hypothesis .pytest_cache .ruff_cache
	find $(FOLDERS) tests -name __pycache__ -prune -exec rm -r {} +

CHECK_PYTHON := import sys; version = sys.version_info[:2]; \
	fault = "too old" if version < (3, 11) else "too new for the pinned TensorFlow" if version > (3, 14) else ""; \
	sys.exit("Python %d.%d is %s. Use 3.11 to 3.14, as in: make install PYTHON=python3.13" % (version + (fault,)) if fault else 0)

$(VENV)/installed: setup.cfg constraints.txt $(GPU_STAMP)
	@$(PYTHON) -c '$(CHECK_PYTHON)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable $(if $(GPU_STAMP),'.[gpu]',.)
	touch $(GPU_STAMP) $@

# Editors and mypy cannot follow pip's import hook. They need the source in a folder of the package's name.
$(LINKS)/eegrepro: | $(VENV)/installed
	mkdir -p $@
	for part in __init__.py __main__.py py.typed $(FOLDERS); do ln -sfn "$(CURDIR)/$$part" $@/$$part; done
	for site in $(VENV)/lib/python*/site-packages; do echo ../../../source >$$site/eegrepro-source.pth; done

# While this stamp is wanted and missing, the rule above runs again.
$(VENV)/installed-gpu: ;

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[cluster,dev]'
	touch $@

# 0.2.0 had no __init__.py, without which Python would prefer the checkout's package.
$(RELEASE):
	git archive --prefix=$(notdir $@)/eegrepro/ 670ae64 | tar -x -C $(VENV)
	touch $@/eegrepro/__init__.py

$(PEERS)/installed:
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet --no-compile torch==2.13.0 braindecode==1.8.1
	touch $@

# TensorFlow 2.15 exists for Python 3.11 at the latest.
.venv-parity/installed:
	$(PYTHON) -m venv .venv-parity
	.venv-parity/bin/pip install --quiet --no-compile tensorflow==2.15.1 tensorflow-addons==0.23.0
	touch $@
