# Each target makes its own virtual environment, and remakes it when pyproject.toml changes.
#   make run ARGS="walk --style blobby"     make test ARGS="tests/cli -x"
PYTHON ?= python3
VALIDATOR := $(CURDIR)/.venv-test/node_modules/gltf-validator

.PHONY: run test test-drivers lint pictures bench system-packages
.DELETE_ON_ERROR:

run: .venv/installed
	.venv/bin/blobby $(ARGS)

test: export BLOBBY_GLTF_VALIDATOR ?= $(shell test -d "$(VALIDATOR)" && echo "$(VALIDATOR)")

test: system-packages
	.venv-test/bin/pytest $(ARGS)

# The picture tests again: in a forward-compatible context, as on macOS, and on zink over lavapipe.
# The leak test is left out, because it measures the driver's memory too.
PICTURE_TESTS = -n 2 tests/render tests/released --ignore tests/render/test_shaders.py \
  --ignore tests/render/test_first_picture.py -k "not leak_nothing" $(ARGS)
ZINK = GALLIUM_DRIVER=zink LIBGL_ALWAYS_SOFTWARE=1
# Where two of the crowd's spheres tie in depth either may show, and on zink one such pair differs
# in colour by more than this test allows.
TIED = tests/render/test_shortcuts.py::test_software_and_a_graphics_card_draw_a_scene_alike[crowd-False]

test-drivers: .venv-test/installed
	@$(ZINK) .venv-test/bin/blobby doctor | grep -q zink || \
	  { echo "zink is missing. On Debian or Ubuntu: sudo apt-get install mesa-vulkan-drivers libvulkan1" >&2; exit 1; }
	MESA_GL_VERSION_OVERRIDE=3.3FC MESA_GLSL_VERSION_OVERRIDE=330 .venv-test/bin/pytest $(PICTURE_TESTS)
	$(ZINK) .venv-test/bin/pytest $(PICTURE_TESTS) --deselect "$(TIED)"

pictures: .venv-test/installed
	PATH="$(CURDIR)/.venv-test/bin:$$PATH" sh docs/pictures.sh

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks $(ARGS)

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports

system-packages: .venv-test/installed .venv-test/node_modules/gltf-validator
	@.venv-test/bin/blobby doctor >/dev/null
	@for tool in Xvfb xdotool xprop setxkbmap; do command -v $$tool >/dev/null || \
	  echo "The window tests need $$tool. On Debian or Ubuntu: sudo apt-get install xvfb xdotool x11-utils x11-xkb-utils" >&2; done

.venv-test/node_modules/gltf-validator: | .venv-test/installed
	@npm install --prefix .venv-test --no-save --no-audit --no-fund gltf-validator@2.0.0-dev.3.10 || \
	  echo "Exported glTF will not be validated. On Debian or Ubuntu: sudo apt-get install npm" >&2

.venv-test/installed: EXTRAS = [test,lint]
.venv-bench/installed: EXTRAS = [bench]
.venv/installed .venv-test/installed .venv-bench/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "Blobby needs Python 3.11 or later; name one, as in: make PYTHON=python3.12" >&2; exit 1; }
	@$(PYTHON) -m venv $(@D) || \
	  { echo "On Debian or Ubuntu: sudo apt-get install python3-venv" >&2; exit 1; }
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)"
	@touch $@
