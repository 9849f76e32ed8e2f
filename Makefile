PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book test refresh lint lab pdf bench pins

book: $(READY)  ## Execute every notebook and write the site to _build/html
	$(BIN)/jupyter-book build . -W --keep-going --all

test: $(READY)  ## Run the tests, and every notebook against its stored outputs and results
	$(BIN)/pytest

refresh: $(READY)  ## Rewrite the stored outputs and book/results; ONLY="fgm layers" for some
	cd book && ../$(BIN)/python -m bookkit.refresh $(ONLY)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)  ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab book

pins:  ## Pin requirements.in for Python 3.11 and later; needs uv
	uv pip compile --universal --python-version 3.11 --no-header --no-annotate requirements.in -o requirements.txt

$(READY): requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@
