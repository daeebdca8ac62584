package builtin.template_test

import data.builtin.template

good := {
	"entry": {"name": "python", "description": "Python", "image": "python:3.11"},
	"facts": {
		"image": {"sample": "python:3.11"}, "capacity": 0, "qos": {"idle": "Burstable", "full": "Burstable"},
		"full": {"cpu": "200m", "cpuLimit": "1", "memory": "500Mi", "memoryLimit": "2Gi"},
		"quantities": {"-1": -1, "0": 0, "200m": 0.2, "1": 1, "2": 2, "200": 200, "500Mi": 524288000, "2Gi": 2147483648},
	},
}

# found returns the rules that deny and that warn, once the good input is changed.
found(entry, facts) := [denied, warned] if {
	changed := object.union(good, {"entry": entry, "facts": facts})
	denied := [problem.rule | some problem in template.deny with input as changed]
	warned := [problem.rule | some problem in template.warn with input as changed]
}

none := [[], []]

family := {"type": "dynamic", "pattern": "x", "image": "ghcr.io/a/<name>:<version>"}

groups := {"pattern": {"groups": {"name": "/.:", "version": "."}}}

test_a_good_template_passes if {
	found({}, {}) == none
	found(family, groups) == none
}

test_name_style if found({"name": "My_Box"}, {}) == [[], ["name-style"]]

test_name_label if found({"name": "my box"}, {}) == [[], ["name-label"]]

test_name_reserved if {
	found({"name": "custom"}, {}) == [["name-reserved"], []]
	found({"aliases": ["custom"]}, {}) == [["name-reserved"], []]
}

test_alias_dynamic if {
	found(object.union(family, {"aliases": ["a"]}), groups) == [["alias-dynamic"], []]
	found({"aliases": ["a"]}, {}) == none
}

test_envd_unused if {
	found({"user": "ann"}, {}) == [[], ["envd-unused"]]
	found({"workdir": "/src", "envd": "none"}, {}) == [[], ["envd-unused"]]
	found({"user": "ann", "workdir": "/src", "envd": "external"}, {}) == none
}

test_description if found({"description": " "}, {}) == [[], ["description"]]

test_pattern_missing if found(object.remove(family, ["pattern"]), {}) == [["pattern-missing"], []]

test_pattern_type if found(object.remove(family, ["type"]), groups) == [["pattern-type"], []]

test_pattern_invalid if found(family, {"pattern": {"error": "missing )"}}) == [["pattern-invalid"], []]

test_pattern_groups if found(family, {"pattern": {"groups": {"name": ""}}}) == [["pattern-groups"], []]

test_image_placeholder if {
	found(object.union(family, {"image": "ghcr.io/<nam>:<version>"}), groups) == [["image-placeholder"], []]
	found({"image": "a:<version>"}, {}) == [["image-placeholder"], []]
}

test_capture_registry if {
	every image in ["<name>:<version>", "<version>/a:<name>", "ghcr.io<version>/<name>:1"] {
		found(object.union(family, {"image": image}), groups) == [["capture-registry"], []]
	}
	found(object.union(family, {"image": "python:<version>"}), groups) == none
}

test_example if {
	found({"examples": {"a": "a:1"}}, {"examples": {"a": "a:2"}}) == [["example"], []]
	found({"examples": {"a": "a:1"}}, {"examples": {"a": "a:1"}}) == none
}

test_image_missing if found({"image": ""}, {}) == [["image-missing"], []]

test_image_reference if found({}, {"image": {"error": "bad"}}) == [["image-reference"], []]

test_image_latest if {
	every image in ["a", "a:latest", "host:5000/a"] {
		found({"image": image}, {}) == [[], ["image-latest"]]
	}
	found({"image": "a@sha256:1"}, {}) == none
}

test_allowed_registries if {
	every entry in ["docker.io", "docker.io/library/", "docker.io/library/python", "index.docker.io", "docker.io/python"] {
		found({}, {}) == none with data.values.policy.allowedRegistries as [entry]
	}
	every image in ["python:3.11", "ghcr.io/acme-evil/a:1", "quay.io.evil.example/a:1", "quay.io:5000/a:1"] {
		found({}, {"image": {"sample": image}}) == [["allowed-registries"], []] with data.values.policy.allowedRegistries as ["ghcr.io/acme", "quay.io"]
	}
}

test_port_range if found({"port": 0, "pool": {"probePort": 65536}}, {}) == [["port-range", "port-range"], []]

test_quantity if found({"resources": {"cpu": "two", "cpuLimit": "-1"}}, {}) == [["quantity", "quantity"], []]

test_memory_unit if found({"resources": {"memory": "200m", "memoryLimit": "200"}}, {}) == [["memory-unit", "memory-unit"], []]

test_cpu_unit if found({"resources": {"cpu": "200"}}, {}) == [[], ["cpu-unit"]]

test_request_exceeds_limit if found({"resources": {"cpu": "2", "cpuLimit": "1"}}, {}) == [["request-exceeds-limit"], []]

test_limit_ratio if {
	found({"resources": {"cpu": "200m", "cpuLimit": "2"}}, {}) == [[], ["limit-ratio"]]
	found({"resources": {"cpu": "200m", "cpuLimit": "1"}}, {}) == none
}

test_max_cpu if {
	found({}, {}) == [["max-cpu"], []] with data.values.policy.maxCPU as "500m"
	found({}, {}) == none with data.values.policy.maxCPU as 1
}

test_max_memory if found({}, {}) == [["max-memory"], []] with data.values.policy.maxMemory as "1Gi"

test_pool_dynamic if found(family, object.union(groups, {"capacity": 1})) == [["pool-dynamic"], []]

test_max_pool_size if {
	found({"pool": {"size": 1001}}, {"capacity": 1001}) == [["max-pool-size"], []]
	found({"pool": {"size": 3}}, {"capacity": 3}) == [["max-pool-size"], []] with data.values.policy.maxPoolSize as 2
}

test_pool_bounds if {
	found({"pool": {"minIdle": 3, "maxIdle": 2}}, {}) == [["pool-bounds"], []]
	found({"pool": {"size": 3, "maxIdle": 5}}, {}) == [["pool-bounds"], []]
	found({"pool": {"size": 3, "namespaces": {"a": 1}}}, {}) == [["pool-bounds"], []]
	found({"pool": {"maxIdle": 3, "namespaces": {"a": 4}}}, {}) == [["pool-bounds"], []]
}

test_pool_namespaces if {
	found({"pool": {"size": 1, "namespaces": ["a"]}}, {}) == [[], []]
	found({"pool": {"size": 1, "namespaces": {}}}, {}) == [[], []]
	found({"pool": {"namespaces": ["a"]}}, {}) == [["pool-namespaces"], []]
	found({"pool": {"namespaces": {"A": 1}}}, {}) == [["pool-namespaces"], []]
	found({"pool": {"namespaces": {"a": 1}}}, {"of_team": true}) == [["pool-namespaces"], []]
}

test_subset_duplicate if found({"pool": {"subsets": [{"name": "a"}, {"name": "a"}]}}, {}) == [["subset-duplicate"], []]

test_pool_resources if found({"pool": {"resources": {"cpuLimit": "2"}}}, {}) == [[], ["pool-resources"]]

test_pool_qos if found({"pool": {"resources": {"cpu": "0"}}}, {"qos": {"full": "Guaranteed"}}) == [["pool-qos"], []]

test_volume_claim if {
	claim := {"metadata": {"name": "a"}, "spec": {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}}
	found({"volumeClaimTemplates": [claim]}, {}) == none
	found({"volumeClaimTemplates": [claim, claim]}, {}) == [["volume-claim"], []]
	found({"volumeClaimTemplates": [object.remove(claim, ["metadata"])]}, {}) == [["volume-claim"], []]
}

test_warm_process if {
	found({"warmProcesses": [{"name": "a", "probes": {"readiness": {"process": {}}}}]}, {}) == none
	found({"warmProcesses": [{"name": "A b"}]}, {}) == [["warm-process"], []]
	found({"warmProcesses": [{"name": "a", "probes": {"readiness": {"timeoutSeconds": 1}}}]}, {}) == [["warm-process"], []]
}

network_problem(rule) := {"network": [{"rule": rule, "path": ["mode"], "message": "wrong", "hint": "correct it"}]}

test_network_cidr if found({}, network_problem("network-cidr")) == [["network-cidr"], []]

test_network_domain if found({}, network_problem("network-domain")) == [["network-domain"], []]

test_network_credential if found({}, network_problem("network-credential")) == [["network-credential"], []]

test_allows_any_domain if {
	found({"network": {"mode": "internet-only", "allowDomains": ["a.test"]}}, {}) == [[], ["allows-any-domain"]]
	found({"network": {"mode": "internet-only", "denyDomains": ["a.test"]}}, {}) == none
	found({"network": {"mode": "block-all", "allowDomains": ["a.test"]}}, {}) == none
}

test_credential_unused if found({}, network_problem("credential-unused")) == [[], ["credential-unused"]]

test_network_proxy if {
	found({}, {"lacks_proxy": true}) == [[], ["network-proxy"]]
	found({}, {"lacks_proxy": true, "of_team": true}) == [["network-proxy"], []]
}
