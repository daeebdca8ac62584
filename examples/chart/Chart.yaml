apiVersion: v2
name: box
description: One sandbox.
version: 1.0.0
