# Builds and tests the wheels and the sdist of a release. Publishing is a separate, manual step.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86-64, runner: ubuntu-24.04, extras: all }
          - { name: linux-aarch64, runner: ubuntu-24.04-arm, extras: "sklearn,dask" }
          - { name: macos-arm64, runner: macos-15, extras: all }
          - { name: macos-x86-64, runner: macos-15-intel, extras: "sklearn,dask" }
          # The readers' libraries lack wheels on some platforms; their tests then skip.
          - { name: windows-x86-64, runner: windows-2022, extras: "sklearn,dask" }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: "2014"
      - run: python .ci/check_install.py wheel
      - run: |
          python -m pip install "pip>=25.1"
          python -m pip install --group test "$(ls dist/*.whl)[${{ matrix.extras }}]"
          python -m pytest --numprocesses auto
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist

  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make check-source check-oldest
      - uses: actions/upload-artifact@v4
        with:
          name: sdist
          path: dist/*.tar.gz
