# Builds what a release is made of, and keeps it as artifacts of the run. It publishes nothing.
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
          - { os: ubuntu-24.04, features: wheel }
          - { os: ubuntu-24.04-arm, features: wheel }
          # These carry a release of z3, linked statically.
          - { os: macos-15, features: "wheel,gh-release" }
          - { os: macos-15-intel, features: "wheel,gh-release" }
          - { os: windows-2025, features: "wheel,gh-release" }
    runs-on: ${{ matrix.os }}
    env:
      # That of z3's own releases.
      MACOSX_DEPLOYMENT_TARGET: "13.3"
      READ_ONLY_GITHUB_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --features ${{ matrix.features }} --out dist
          manylinux: "2_28"
      - name: Try the wheel
        shell: bash
        run: |
          python -m pip install dist/*.whl
          hoarekat --version
          hoarekat examples sort | hoarekat verify -
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist

  extension-and-playground:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: rustup target add wasm32-unknown-unknown
      - run: packaging/playground/build dist/playground
      - run: npm run --prefix packaging/vscode vsix && cp target/hoarekat.vsix dist
      - uses: actions/upload-artifact@v4
        with:
          name: extension-and-playground
          path: dist
