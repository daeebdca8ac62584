# Gives Conftest our own rules on the final ReplicaSet.
package main

subject := {"object": input, "sandbox": {"image": input.spec.template.spec.containers[0].image}, "request": {}}

deny contains problem.msg if some problem in data.builtin.admission.deny with input as subject

warn contains problem.msg if some problem in data.builtin.admission.warn with input as subject
