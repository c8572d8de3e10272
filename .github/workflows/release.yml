# Pushing a tag such as v0.4.0 builds and tests the sdist and the wheels, and publishes them.
# Every wheel is built from the sdist and tested by its tests. `make rehearse` takes the same steps.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  sdist-and-windows:
    name: The sdist and the Windows wheel
    runs-on: ubuntu-24.04
    container: python:3.11-bookworm
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - name: Check the tag, and point the links at this repository
        run: python tools/release/prepare.py "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" "$GITHUB_REF_NAME"
      - run: apt-get update && apt-get install -y --no-install-recommends gcc-mingw-w64-x86-64-posix
      - run: make windows-wheel
      - uses: actions/upload-artifact@v7
        with:
          name: dist-sdist
          path: build/sdist/*.tar.gz
          if-no-files-found: error
      - uses: actions/upload-artifact@v7
        with:
          name: dist-windows
          path: build/windows/wheel/*.whl
          if-no-files-found: error

  test-windows:
    name: The Windows wheel on Python ${{ matrix.python }}
    needs: sdist-and-windows
    runs-on: windows-2025
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14", "3.15"]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/download-artifact@v8
        with:
          name: dist-sdist
          path: dist
      - uses: actions/download-artifact@v8
        with:
          name: dist-windows
          path: dist
      - run: tar -xzf dist/*.tar.gz --strip-components 1
      - run: python -m pip install dist/*.whl -r tests/requirements.txt
      - run: python tools/release/check_wheel.py
      - run: python -m pytest -n auto

  wheels:
    name: Wheels on ${{ matrix.os }}
    needs: sdist-and-windows
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel]
    steps:
      - uses: actions/download-artifact@v8
        with:
          name: dist-sdist
          path: dist
      - if: runner.os == 'macOS'
        uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - name: Build and test, as pyproject.toml says
        run: pipx run cibuildwheel==4.4.0 --output-dir wheelhouse dist/*.tar.gz
      - uses: actions/upload-artifact@v7
        with:
          name: dist-${{ matrix.os }}
          path: wheelhouse/*.whl
          if-no-files-found: error

  publish:
    name: Publish to PyPI
    needs: [test-windows, wheels]
    runs-on: ubuntu-24.04
    environment: pypi
    permissions:
      id-token: write # trusted publishing, so that no token is stored
    steps:
      - uses: actions/download-artifact@v8
        with:
          pattern: dist-*
          merge-multiple: true
          path: dist
      - uses: pypa/gh-action-pypi-publish@release/v1
