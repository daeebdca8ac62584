name: release
on:
  push:
    tags: ["v*"]
permissions:
  contents: write
  packages: write
jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: azure/setup-helm@v4
      - name: Check that the tag is the version
        run: |
          grep -Fx "version: ${GITHUB_REF_NAME#v}" plugin.yaml
      - run: make test
      - name: Log in
        # Helm reads Docker's credentials too.
        run: docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
        env:
          TOKEN: ${{ github.token }}
      - name: Push the image and the chart
        run: make release REGISTRY="ghcr.io/${GITHUB_REPOSITORY_OWNER,,}"
      - name: Attach the archives
        run: gh release create "$GITHUB_REF_NAME" --generate-notes "dist/assets-${GITHUB_REF_NAME#v}"/*
        env:
          GH_TOKEN: ${{ github.token }}
