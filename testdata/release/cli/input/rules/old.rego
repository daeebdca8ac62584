package sandbox.catalog

warn[msg] { msg := sprintf("there are %d templates", [count(input)]) }
