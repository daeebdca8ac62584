apiVersion: v2
name: baseline
description: The ReplicaSets that helm-sandbox makes, as a plain chart.
version: 1.0.0
