# GitHub runs this from the repository's root. If the configuration is in a subfolder, move this file
# there, and name the subfolder after "lint" and "test".
name: sandboxes
on: [pull_request]
permissions:
  contents: read
jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with: {go-version: stable}
      - uses: azure/setup-helm@v4
        with: {version: v3.19.0}
      # Set this variable of the repository to the plugin's git URL.
      - run: helm plugin install "${{ vars.HELM_SANDBOX_URL }}"
      - run: helm sandbox lint . --strict -o github
      - run: helm sandbox test .
