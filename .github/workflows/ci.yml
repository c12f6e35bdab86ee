name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - run: bash .ci/run
        env:
          # Ubuntu packages Chromium only as a snap, and the runner has this already.
          CHROMIUM: google-chrome
