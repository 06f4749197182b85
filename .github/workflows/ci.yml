name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    # Debian, as root: there .ci/run installs PostgreSQL, PgBouncer, Chromium and Node.js itself.
    container:
      image: python:${{ matrix.python }}-trixie
      options: --init --shm-size=1g
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"] # the oldest and the newest in pyproject.toml's classifiers
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
        env:
          PYTHON: python${{ matrix.python }}
