# Pushing a tag such as v0.3.0 builds and tests the sdist and the wheels, and publishes them.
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
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: The tag must name the version
        run: grep -F "\"${GITHUB_REF_NAME#v}\"" energy_py/_runtime/version.py
      - run: apt-get update && apt-get install -y --no-install-recommends gcc-mingw-w64-x86-64-posix
      - run: make windows-wheel
      - uses: actions/upload-artifact@v4
        with:
          name: dist-sdist
          path: build/sdist/*.tar.gz
          if-no-files-found: error
      - uses: actions/upload-artifact@v4
        with:
          name: dist-windows
          path: build/windows/wheel/*.whl
          if-no-files-found: error

  test-windows:
    name: The Windows wheel on Python ${{ matrix.python }}
    needs: sdist-and-windows
    runs-on: windows-2025
    strategy:
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/download-artifact@v5
        with:
          name: dist-windows
          path: dist
      - run: python -m pip install dist/*.whl -r tests/requirements.txt
      - run: python tools/check_wheel.py
      - run: python -m pytest -n auto

  wheels:
    name: Wheels on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    strategy:
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel]
    defaults:
      run:
        shell: bash -el {0} # a login shell, which has conda
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - if: runner.os == 'macOS'
        uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: 25.3.1-0
      - name: Build and test, as pyproject.toml says
        run: pipx run cibuildwheel==4.3.5 --output-dir wheelhouse
      - uses: actions/upload-artifact@v4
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
      - uses: actions/download-artifact@v5
        with:
          pattern: dist-*
          merge-multiple: true
          path: dist
      - uses: pypa/gh-action-pypi-publish@release/v1
