name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.command }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", command: bash .ci/run }
          - { python: "3.14", command: make test test-sdist }
          - { python: "3.11", command: make test-checked }
          - { python: "3.11", command: make test-clang }
          - { python: "3.11", command: make test-wheel }
          - { python: "3.11", command: make test-oldest }
          - { python: "3.14t", command: make test-free-threaded FREE_THREADED=python }
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: ${{ matrix.command }}
