name: publish
on:
  push:
    tags: ["v*"]
permissions:
  contents: read
  id-token: write # JSR takes it as proof of provenance.
jobs:
  jsr:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: |
          grep -qF "\"version\": \"${GITHUB_REF_NAME#v}\"" deno.json
      - run: .ci/run
      - run: node_modules/.bin/deno publish
