name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      # The runner has Chrome, and Ubuntu packages Chromium only as a snap.
      DECSTORE_TEST_BROWSER: google-chrome
    steps:
      - uses: actions/checkout@v4
        with:
          # The compatibility checks build the last release from the history.
          fetch-depth: 0
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: .ci/run
