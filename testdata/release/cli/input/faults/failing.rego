package sandbox.admission

deny contains "x" if to_number(input.sandbox.name) > 1
