package sandbox.admission

# Anyone who can read the ReplicaSet can read a request's variables.
deny contains {"rule": "plain-secret", "msg": msg, "hint": "mount a Secret instead"} if {
	some name, _ in input.sandbox.envVars
	some word in data.values.secretWords
	contains(upper(name), word)
	msg := sprintf("the variable %s looks like a secret", [name])
}
