# Builds the wheels and the image, and checks that each serves. A tag such as v1.2.0 also drafts a release that holds
# them. Nothing is sent to a package registry.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: windows-2025, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2_28"
          args: --release --out dist
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Install the wheel, and query a store
        run: |
          python -m pip install --no-index --find-links dist shapegate
          shapegate load --store "$RUNNER_TEMP/store" schemas/observatory/data.ttl
          shapegate query --schema schemas/observatory/shapes.ttl --store "$RUNNER_TEMP/store" -e '{ Moon { name } }' | grep Ganymede
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.target }}
          path: dist/*.whl

  image:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: docker build --tag shapegate .
      - name: Serve from the image
        run: |
          docker run --detach --publish 127.0.0.1:4000:4000 --volume "$PWD:/data:ro" shapegate \
            serve --config schemas/observatory/shapegate.toml --bind 0.0.0.0:4000
          curl --fail --silent --show-error --retry 20 --retry-all-errors --retry-delay 1 \
            --json '{"query": "{ Moon { name } }"}' http://127.0.0.1:4000/graphql | grep Ganymede
      - run: docker save shapegate | gzip > shapegate-image-amd64.tar.gz
      - uses: actions/upload-artifact@v4
        with:
          name: image
          path: shapegate-image-amd64.tar.gz

  draft:
    if: github.ref_type == 'tag'
    needs: [wheel, image]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          path: dist
          merge-multiple: true
      - name: Check that the tag names the version of Cargo.toml
        run: ls dist/shapegate-"${GITHUB_REF_NAME#v}"-*.whl
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --title "$GITHUB_REF_NAME" --notes ""
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
