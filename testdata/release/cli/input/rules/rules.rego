package sandbox.template

deny contains {"msg": "it is on port 9000", "rule": "own-rule", "path": "port"} if input.port == 9000
