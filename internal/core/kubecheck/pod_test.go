package kubecheck_test

import (
	"context"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/util/yaml"

	"helm-sandbox/internal/core/kubecheck"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/test/harness"
)

// Each case is put to a real API server too, so that no table can hold a rule that Kubernetes does not have.
func TestPodsAreJudgedAsTheServerJudgesThem(t *testing.T) {
	cluster, stop, err := harness.StartAPIServer()
	if stop != nil {
		t.Cleanup(stop)
	}
	harness.Must(t, err)

	const (
		container = "initContainers: [{name: b, image: b, restartPolicy: Always, %}]"
		volumes   = "volumes: [{name: v}, {name: pvc, persistentVolumeClaim: {claimName: a}}], "
		claims    = "resourceClaims: [{name: gpu, resourceClaimName: a}], "
	)
	withPodMetadata := func(fields string) string {
		return strings.Replace(podFrame(fields), "metadata: {labels: {app: a}}", "metadata: {labels: {app: a}, %}", 1)
	}
	tables := []struct {
		name, frame string
		faults      []fault
	}{
		{"metadata", strings.Replace(podFrame(""), "{name: a}", "{%}", 1), metadataFaults},
		{"spec", strings.Replace(podFrame(""), "{selector", "{%, selector", 1), specFaults},
		{"pod metadata", withPodMetadata(""), podMetadataFaults},
		{"profiles", withPodMetadata(
			"securityContext: {seccompProfile: {type: RuntimeDefault}, appArmorProfile: {type: Unconfined}}"), profileFaults},
		{"pod", podFrame("%"), podFaults},
		{"container", podFrame(volumes + claims + container), containerFaults},
		{"ports", strings.Replace(podFrame("hostNetwork: true"), "image: a", "image: a, ports: [%]", 1), hostPortFaults},
		{"resources", podFrame(strings.Replace(container, "%", "resources: {%}", 1)), resourceFaults},
		{"pod resources", podFrame("resources: {%}, " +
			strings.Replace(container, "%", "resources: {limits: {cpu: 2}}", 1)), podResourceFaults},
		{"Windows", podFrame("securityContext: {windowsOptions: {%}}"), windowsFaults},
	}
	for _, table := range tables {
		t.Run(table.name, func(t *testing.T) {
			checkFaults(t, kubecheck.ReplicaSet, table.frame, table.faults)
			for _, f := range table.faults {
				var rs manifest.Object
				harness.Must(t, yaml.Unmarshal([]byte("---\n"+strings.Replace(table.frame, "%", f.yaml, 1)), &rs))
				err := tryReplicaSet(t.Context(), cluster, rs)
				if (err == nil) != (f.path == "") {
					t.Errorf("%s: the table has the path %q, but the server says: %v", f.yaml, f.path, err)
				}
			}
		})
	}
}

// tryReplicaSet creates a ReplicaSet and its pod as dry runs.
func tryReplicaSet(ctx context.Context, cluster *harness.Cluster, rs manifest.Object) error {
	err := cluster.AppsV1().RESTClient().Post().Namespace("default").Resource("replicasets").
		Param("dryRun", "All").SetHeader("Content-Type", "application/json").Body(manifest.JSON(rs)).Do(ctx).Error()
	if err != nil {
		return err
	}
	pod := manifest.Map(rs, "spec", "template")
	manifest.Map(pod, "metadata")["name"] = "a"
	return cluster.CoreV1().RESTClient().Post().Namespace("default").Resource("pods").
		Param("dryRun", "All").SetHeader("Content-Type", "application/json").Body(manifest.JSON(pod)).Do(ctx).Error()
}

func TestWhatIsForOthersToDecideIsNotReported(t *testing.T) {
	checkFaults(t, kubecheck.ReplicaSet, podFrame("%"), []fault{
		// Package manifest reports these.
		{"hostNetwork: yes please, dnsPolicy: none", "", ""},
		{"restartPolicy: never", "", ""},
		{"initContainers: [{volumeMounts: [{mountPath: /a}]}]", "", ""},
		// A later release, or an open feature gate, accepts these.
		{"securityContext: {seLinuxChangePolicy: MountOption}", "", ""},
		{"initContainers: [{env: [{name: A, valueFrom: {fileKeyRef: {volumeName: v, path: a, key: A}}}]}]", "", ""},
	})
}

var metadataFaults = []fault{
	{"generateName: a-", "", ""},
	{"name: My_Box", "metadata.name", `"my-box"`},
	{"name: a, namespace: a.b", "namespace", `"a-b"`},
	{"name: a, annotations: {Example.com/A: b}", "", ""},
	{"name: a, annotations: {a b: c}", "annotations.a b", `"a-b"`},
	{"name: a, ownerReferences: [{name: a}]", "ownerReferences", "uid"},
	{"name: a, creationTimestamp: today", "creationTimestamp", "2006"},
}

var specFaults = []fault{
	{"replicas: 0", "", ""},
	{"replicas: -1", "replicas", "0"},
	{"replicas: 4294967297", "replicas", "nearer"},
	{"minReadySeconds: -1", "minReadySeconds", "0"},
}

var podMetadataFaults = []fault{
	{"name: Ignored, finalizers: [orphan, example.com/a]", "", ""},
	{"finalizers: [cleanup]", "finalizers[0]", "domain"},
	{"finalizers: [orphan, foregroundDeletion]", "finalizers", "keep one"},
	{"annotations: {kubernetes.io/config.mirror: a}", "mirror", "remove"},
	{"annotations: {controller.kubernetes.io/pod-deletion-cost: '-5'}", "", ""},
	{"annotations: {controller.kubernetes.io/pod-deletion-cost: '05'}", "cost", "leading"},
	{"annotations: {scheduler.alpha.kubernetes.io/tolerations: a}", "tolerations", "field"},
	{`annotations: {scheduler.alpha.kubernetes.io/tolerations: '[{"key": "a"}]'}`, "", ""},
	{`annotations: {scheduler.alpha.kubernetes.io/tolerations: '[{"key": "a", "effect": "b"}]'}`, "tolerations", ""},
	{"annotations: {seccomp.security.alpha.kubernetes.io/pod: unconfind}", "pod", `"unconfined"`},
	{"annotations: {container.seccomp.security.alpha.kubernetes.io/x: localhost/../a}", "/x", "'..'"},
	{"annotations: {container.apparmor.security.beta.kubernetes.io/x: unconfined}", "/x", "container's name"},
	{"annotations: {container.apparmor.security.beta.kubernetes.io/sandbox: a}", "sandbox", "runtime/default"},
}

var profileFaults = []fault{
	{"annotations: {seccomp.security.alpha.kubernetes.io/pod: docker/default}", "", ""},
	{"annotations: {seccomp.security.alpha.kubernetes.io/pod: unconfined}", "pod", `"runtime/default"`},
	{"annotations: {container.seccomp.security.alpha.kubernetes.io/sandbox: unconfined}", "", ""},
	{"annotations: {container.apparmor.security.beta.kubernetes.io/sandbox: localhost/a}", "sandbox", `"unconfined"`},
}

var podFaults = []fault{
	{"dnsPolicy: '', hostnameOverride: _, terminationGracePeriodSeconds: -1", "", ""},
	{"activeDeadlineSeconds: 60", "activeDeadlineSeconds", "remove"},
	{"ephemeralContainers: [{name: b, image: b}]", "ephemeralContainers", "remove"},
	{"hostname: a.b", "hostname", `"a-b"`},
	{"runtimeClassName: ''", "runtimeClassName", "253"},
	{"serviceAccount: A", "serviceAccount", `"a"`},
	{"serviceAccount: A, serviceAccountName: a", "", ""},
	{"readinessGates: [{conditionType: a b}]", "conditionType", `"a-b"`},
	{"schedulingGates: [{name: a}, {name: a}]", "[1].name", "remove one"},
	{"schedulingGates: [{name: a}], nodeName: a", "nodeName", "remove"},
	{"hostPID: true, shareProcessNamespace: true", "shareProcessNamespace", "remove"},
	{"hostUsers: false, hostIPC: true", "hostIPC", "remove"},
	{"dnsPolicy: None", "dnsPolicy", "nameservers"},
	{"dnsPolicy: None, dnsConfig: {nameservers: [192.0.2.01], searches: [., _a.b.]}", "", ""},
	{"dnsConfig: {nameservers: ['::1', '::2', '::3', '::4']}", "nameservers", "3 items"},
	{"dnsConfig: {searches: [A]}", "searches[0]", `"a"`},
	{"dnsConfig: {options: [{value: a}]}", "name", "add"},
	{"hostAliases: [{ip: a}]", "ip", "192.0.2.1"},
	{"hostAliases: [{ip: '::1', hostnames: [A]}]", "hostnames[0]", `"a"`},
	{"overhead: {cpu: 1}", "overhead", "RuntimeClass"},
	{"resourceClaims: [{name: a}]", "resourceClaims[0]", "add one"},
	{"resourceClaims: [{name: a, resourceClaimTemplateName: A}]", "TemplateName", `"a"`},
	{"securityContext: {supplementalGroups: [-1]}", "[0]", "0"},
	{"securityContext: {fsGroupChangePolicy: ''}", "fsGroupChangePolicy", "Always"},
	{"securityContext: {sysctls: [{name: net/ipv4.a_-b}]}", "", ""},
	{"securityContext: {sysctls: [{name: a..b}]}", "name", "join"},
	{"securityContext: {sysctls: [{name: net.a}]}, hostNetwork: true", "name", "hostNetwork"},
	{"securityContext: {sysctls: [{name: kernel.shmmax}]}, hostIPC: true", "name", "hostIPC"},
	{"securityContext: {seccompProfile: {}}", "type", "RuntimeDefault"},
	{"securityContext: {seccompProfile: {type: Localhost}}", "localhostProfile", "add"},
	{"securityContext: {appArmorProfile: {type: Unconfined, localhostProfile: a}}", "localhostProfile", "remove"},
	{"securityContext: {appArmorProfile: {type: Localhost, localhostProfile: ' a'}}", "localhostProfile", "space"},
	{"os: {name: Linux}", "name", `"linux"`},
	{"os: {name: linux}, securityContext: {windowsOptions: {}}", "windowsOptions", "remove"},
	{"os: {name: windows}, securityContext: {runAsUser: 1}", "runAsUser", "remove"},
	{"os: {name: windows}, initContainers: [{name: b, image: b, securityContext: {privileged: false}}]", "leged", ""},
	{"initContainers: [{name: b, image: ' b'}]", "image", "white space"},
	{"initContainers: [{name: b, image: b, lifecycle: {}}]", "lifecycle", "sidecar"},
	{"initContainers: [{name: b, image: b, restartPolicy: x, lifecycle: {stopSignal: x}}]", "", ""},
}

var containerFaults = []fault{
	{"imagePullPolicy: always", "imagePullPolicy", `"Always"`},
	{"imagePullPolicy: IfNotPresnt", "imagePullPolicy", `"IfNotPresent"`},
	{"ports: [{containerPort: 80}, {containerPort: 80}]", "", ""},
	{"ports: [null]", "containerPort", "1"},
	{"ports: [{containerPort: 1, hostPort: 70000}]", "hostPort", "65535"},
	{"ports: [{containerPort: 1, name: a}, {containerPort: 2, name: a}]", "[1].name", "remove one"},
	{"ports: [{containerPort: 1, hostPort: 1}, {containerPort: 2, hostPort: 1, protocol: TCP}]", "[1].hostPort", ""},
	{"env: [{name: 1 a}, {name: b, valueFrom: {fieldRef: {fieldPath: spec.host}}}]", "", ""},
	{"env: [{name: a=b}]", "name", "'='"},
	{"env: [{name: a, valueFrom: {}}]", "valueFrom", "add one"},
	{"env: [{name: a, value: a, valueFrom: {secretKeyRef: {name: a, key: a}}}]", "env[0]", "keep one"},
	{"env: [{name: a, valueFrom: {fileKeyRef: {}, configMapKeyRef: {name: a, key: a}}}]", "", ""},
	{"env: [{name: a, valueFrom: {configMapKeyRef: {name: a, key: a/b}}}]", "key", `"a-b"`},
	{`env: [{name: a, valueFrom: {fieldRef: {fieldPath: "metadata.annotations['A.b/c']"}}}]`, "", ""},
	{`env: [{name: a, valueFrom: {fieldRef: {fieldPath: "metadata.labels['A.b/c']"}}}]`, "fieldPath", `"a.b/c"`},
	{"env: [{name: a, valueFrom: {fieldRef: {apiVersion: v2, fieldPath: metadata.uid}}}]", "apiVersion", "v1"},
	{"env: [{name: a, valueFrom: {resourceFieldRef: {resource: limits.cpu, divisor: 1Mi}}}]", "divisor", "1m"},
	{"env: [{name: a, valueFrom: {resourceFieldRef: {resource: limits.hugepages-2Mi, divisor: 1024Ki}}}]", "", ""},
	{"envFrom: [{prefix: a}]", "envFrom[0]", "add one"},
	{"envFrom: [{configMapRef: {name: a-}}, {secretRef: {}}]", "[1].secretRef.name", "253"},
	{"volumeMounts: [{name: v}]", "mountPath", "add"},
	{"volumeMounts: [{name: v, mountPath: a}, {name: v, mountPath: a}]", "[1].mountPath", "remove one"},
	{"volumeMounts: [{name: v, mountPath: a, subPath: /a}]", "subPath", "leading"},
	{"volumeMounts: [{name: v, mountPath: a, subPath: a, subPathExpr: a}]", "volumeMounts[0]", "keep one"},
	{"volumeMounts: [{name: v, mountPath: a, mountPropagation: Bidirectional}]", "mountPropagation", "None"},
	{"volumeMounts: [{name: v, mountPath: a, recursiveReadOnly: Enabled}]", "recursiveReadOnly", "readOnly"},
	{"volumeDevices: [{name: pvc, devicePath: a}]", "", ""},
	{"volumeDevices: [{name: v, devicePath: a}]", "name", "persistentVolumeClaim"},
	{"volumeDevices: [{name: pvc, devicePath: a}], volumeMounts: [{name: v, mountPath: a}]", "devicePath", ""},
	{"resizePolicy: [{resourceName: cpu}]", "restartPolicy", "NotRequired"},
	{"resizePolicy: [{resourceName: gpu, restartPolicy: NotRequired}]", "resourceName", `"cpu"`},
	{"resources: {claims: [{name: gpu, request: a}, {name: gpu, request: b}]}", "", ""},
	{"resources: {claims: [{name: gpu, request: a}, {name: gpu}]}", "[1].name", "remove one"},
	{"resources: {claims: [{name: tpu}]}", "name", "resourceClaims"},
	{"readinessProbe: {periodSeconds: 1}", "readinessProbe", "add one"},
	{"readinessProbe: {grpc: {port: 1}, successThreshold: 2}", "", ""},
	{"readinessProbe: {grpc: {port: 1}, terminationGracePeriodSeconds: 1}", "Seconds", "remove"},
	{"livenessProbe: {grpc: {port: 1}, successThreshold: 2}", "successThreshold", "1"},
	{"livenessProbe: {grpc: {port: 1}, terminationGracePeriodSeconds: 0}", "Seconds", "1"},
	{"startupProbe: {exec: {}}", "command", "add"},
	{"startupProbe: {tcpSocket: {port: '80'}}", "port", "quotes"},
	{"startupProbe: {httpGet: {port: a, httpHeaders: [{name: a}, {name: 'a:'}]}}", "[1].name", `"a"`},
	{"lifecycle: {preStop: {sleep: {seconds: 0}}}", "", ""},
	{"lifecycle: {preStop: {sleep: {seconds: 31}}}", "seconds", "30"},
	{"lifecycle: {postStart: {httpGet: {}}}", "port", "add"},
	{"securityContext: {procMount: Unmasked}", "procMount", "hostUsers"},
	{"securityContext: {allowPrivilegeEscalation: false, privileged: true}", "privileged", "remove"},
	{"securityContext: {allowPrivilegeEscalation: false, capabilities: {add: [CAP_SYS_ADMIN]}}", "add[0]", "remove"},
	{"securityContext: {windowsOptions: {hostProcess: true}}", "hostProcess", "pod's securityContext"},
}

var hostPortFaults = []fault{
	{"{containerPort: 1}, {containerPort: 1, protocol: UDP}", "", ""},
	{"{containerPort: 1}, {containerPort: 1}", "[1].containerPort", "remove one"},
	{"{containerPort: 1, hostPort: 2}", "hostPort", "set it to 1"},
}

var resourceFaults = []fault{
	{"limits: {nvidia.com/gpu: 1}, requests: {kubernetes.io/a: 1m}", "", ""},
	{"limits: {cpu: 100u}, requests: {cpu: 900u}", "", ""},
	{"limits: {cpu: 1}, requests: {cpu: 1001m}", "requests.cpu", "lower it to 1"},
	{"requests: {nvidia.com/gpu: 1}", "requests.nvidia.com/gpu", "under limits"},
	{"limits: {nvidia.com/gpu: 0.5}", "gpu", "1"},
	{"limits: {memroy: 1}", "memroy", `"memory"`},
	{"limits: {accelerator: 1}", "accelerator", "domain"},
	{"limits: {a/b/c: 1}", "a/b/c", "63"},
	{"limits: {requests.a/b: 1}", "a/b", "domain"},
	{"limits: {cpu: -1}", "cpu", "0"},
	{"limits: {hugepages-2Mi: 2Mi}", "resources", "cpu or memory"},
	{"limits: {cpu: 1, hugepages-2Mi: 3Mi}", "2Mi", "4Mi"},
	{"limits: {cpu: 1, hugepages-big: 1}", "big", "hugepages-2Mi"},
}

var podResourceFaults = []fault{
	{"limits: {cpu: 2, memory: 1Gi}", "", ""},
	{"limits: {cpu: 1}", "limits.cpu", "2"},
	{"requests: {cpu: 1}", "requests.cpu", "2"},
	{"limits: {ephemeral-storage: 1}", "storage", "container"},
	{"claims: [{name: a}]", "claims", "container"},
}

var windowsFaults = []fault{
	{`runAsUserName: 'NT AUTHORITY\NETWORK SERVICE'`, "", ""},
	{`runAsUserName: 'Corporate.Example.com\a'`, "", ""},
	{`runAsUserName: 'a domain that is too long\a'`, "runAsUserName", "USER"},
	{`runAsUserName: '.a\a'`, "runAsUserName", "USER"},
	{"runAsUserName: a@b", "runAsUserName", "USER"},
	{"gmsaCredentialSpec: ''", "gmsaCredentialSpec", "remove"},
	{"gmsaCredentialSpecName: A", "gmsaCredentialSpecName", `"a"`},
	{"hostProcess: true", "hostProcess", "hostNetwork"},
}
