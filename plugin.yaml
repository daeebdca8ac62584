# The older manifest format, which both Helm 3 and Helm 4 read.
name: sandbox
version: 0.1.0
usage: Render, check and run sandboxes for AI agents
description: Render, check and run sandboxes for AI agents
platformCommand:
  # As an argument, the path may hold spaces.
  - command: sh
    args: [$HELM_PLUGIN_DIR/hack/plugin-run]
hooks:
  install: 'sh "$HELM_PLUGIN_DIR/hack/plugin-install"'
  update: 'sh "$HELM_PLUGIN_DIR/hack/plugin-install"'
