apiVersion: v2
name: helm-sandbox
description: Throwaway sandboxes for AI agents, from a six-line ReplicaSet
type: application
version: 0.1.0
appVersion: 0.1.0
# The webhooks select by matchConditions. In-place resize needs 1.33.
kubeVersion: ">=1.30.0-0"
keywords: [sandbox, agents, admission]
