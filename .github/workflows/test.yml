# Each job calls the scripts that a contributor runs, so a failure can be repeated on any machine of that system.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  linux:
    runs-on: ubuntu-latest
    # The scripts name Debian 12's packages.
    container: rust:1.95-bookworm
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v5
      - run: git config --global --add safe.directory '*'
      - run: rustup component add clippy rustfmt && rustup target add wasm32-unknown-unknown
      - run: .ci/run

  # Windows runs D3D12 on WARP, a software adapter, and macOS runs Metal on a virtual GPU.
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: windows-latest, install-ffmpeg: choco install ffmpeg --yes --no-progress }
          - { system: macos-latest, install-ffmpeg: brew install ffmpeg }
    name: ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: ${{ matrix.install-ffmpeg }}
      - run: scripts/test
      - if: ${{ !cancelled() }}
        run: scripts/run verify

  oldest-rust:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install 1.89 --profile minimal
      - run: scripts/test-oldest-rust

  api:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      # The script compares with the commit of the last release.
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      # The pinned cargo-semver-checks reads this toolchain's rustdoc output.
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: scripts/test-api

  publishing:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v2
      - run: rustup target add wasm32-unknown-unknown
      - run: scripts/test-publishing
