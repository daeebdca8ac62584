package sandbox.template

test_wrong if count(deny) == 1 with input as {"name": "x", "port": 23}
