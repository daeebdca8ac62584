package sandbox.admission

deny contains msg if input.a == 1
