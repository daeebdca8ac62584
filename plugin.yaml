# The older manifest format, which both Helm 3 and Helm 4 read. Use only keys that Helm 3.14 knows: one unknown
# key, such as "args" or "platformHooks", stops Helm 3.14 and 3.17 from loading any plugin at all.
name: sandbox
version: 0.1.0
usage: Render, check and run sandboxes for AI agents
description: Render, check and run sandboxes for AI agents
# Helm splits this line at spaces before it expands the variable, so the path may hold spaces and takes no quotes.
command: sh $HELM_PLUGIN_DIR/hack/plugin-run
hooks:
  install: 'sh "$HELM_PLUGIN_DIR/hack/plugin-install"'
  update: 'sh "$HELM_PLUGIN_DIR/hack/plugin-install"'
