package builtin.admission_test

import data.builtin.admission

main := {"name": "sandbox", "image": "a:1", "resources": {"limits": {"cpu": "1", "memory": "1Gi"}}}

good := {"automountServiceAccountToken": false, "containers": [main]}

# found returns the rules that deny and that warn, given what sandbox.yaml and a stub add to a good pod.
found(configured, stubs, request) := [denied, warned] if {
	rendered := object.union(good, configured)
	changed := {
		"sandbox": {"image": "a:1"}, "request": request, "rendered": rendered,
		"object": {"spec": {"template": {"spec": object.union(rendered, stubs)}}},
	}
	denied := [problem.rule | some problem in admission.deny with input as changed]
	warned := [problem.rule | some problem in admission.warn with input as changed]
}

only_the_team_may(change, rule) if {
	found({}, change, {}) == [[rule], []]
	found(change, {}, {}) == [[], [rule]]
}

helper(fields) := {"initContainers": [object.union({"name": "helper", "image": "b:1"}, fields)]}

test_a_good_pod_passes if found({}, {}, {}) == [[], []]

test_privileged if {
	privileged := {"securityContext": {"privileged": true}}
	only_the_team_may(helper(privileged), "privileged")
	found(helper(privileged), helper(object.union(privileged, {"command": ["sh"]})), {}) == [["privileged"], []]
}

test_capabilities if only_the_team_may(helper({"securityContext": {"capabilities": {"add": ["SYS_ADMIN"]}}}), "capabilities")

test_host_namespace if {
	every field in ["hostNetwork", "hostPID", "hostIPC"] {
		only_the_team_may({field: true}, "host-namespace")
	}
	only_the_team_may(helper({"ports": [{"hostPort": 80}]}), "host-namespace")
}

test_host_path if {
	volume := {"volumes": [{"name": "v", "hostPath": {"path": "/"}}]}
	only_the_team_may(volume, "host-path")
	found(volume, helper({"volumeMounts": [{"name": "v"}]}), {}) == [["host-path"], []]
}

test_service_account_token if {
	count(admission.token_risks({})) == 1
	only_the_team_may({"automountServiceAccountToken": true}, "service-account-token")
	only_the_team_may({"volumes": [{"name": "v", "projected": {"sources": [{"serviceAccountToken": {}}]}}]}, "service-account-token")
	found({"automountServiceAccountToken": true}, {"serviceAccountName": "admin"}, {}) == [["service-account-token"], []]
}

test_confinement if {
	confined := {"securityContext": {"runAsUser": 1000}}
	found(confined, {"securityContext": {"runAsUser": 0}}, {}) == [["confinement"], []]
	found(confined, helper({"securityContext": {"runAsUser": 0}}), {}) == [["confinement"], []]
	dropping := helper({"securityContext": {"capabilities": {"drop": ["ALL"]}}})
	found(dropping, helper({"securityContext": {"capabilities": {"drop": ["KILL"]}}}), {}) == [["confinement"], []]
	found(confined, helper({"securityContext": {"readOnlyRootFilesystem": true}}), {}) == [[], []]
}

test_locked_metadata if {
	found({}, {}, {"metadata": ["runtimeClassName", "other"]}) == [["locked-metadata"], []]
	found({"runtimeClassName": "gvisor"}, {"runtimeClassName": "runc"}, {}) == [["locked-metadata"], []]
	found({}, {"runtimeClassName": "runc"}, {"metadata": ["runtimeClassName"]}) == [[], []] with data.values.policy.lockedMetadata as []
}

test_image_latest if found({}, {}, {"image": "a"}) == [[], ["image-latest"]]

test_allowed_registries if {
	found({}, helper({}), {}) == [["allowed-registries"], []] with data.values.policy.allowedRegistries as ["docker.io/library/a"]
}

test_memory_unit if found({}, {}, {"memory": {"memory": "200m", "memory-limit": "1Gi"}}) == [["memory-unit"], []]

test_max_cpu if {
	found({}, helper({"restartPolicy": "Always", "resources": {"limits": {"cpu": "100m"}}}), {}) == [["max-cpu"], []] with data.values.policy.maxCPU as 1
	found({}, helper({"resources": {"limits": {"cpu": "100m"}}}), {}) == [[], []] with data.values.policy.maxCPU as 1
	found({}, helper({"resources": {"limits": {"cpu": 2}}}), {}) == [["max-cpu"], []] with data.values.policy.maxCPU as 1
	found({}, helper({}), {}) == [["max-cpu"], []] with data.values.policy.maxCPU as 1
	found({}, {"containers": [object.union(main, {"resources": {"limits": {"cpu": "0"}}})]}, {}) == [["max-cpu"], []] with data.values.policy.maxCPU as 1
	found(helper({}), {}, {}) == [[], []] with data.values.policy.maxCPU as 1
}

test_max_memory if found({}, {}, {}) == [["max-memory"], []] with data.values.policy.maxMemory as "1000Mi"
