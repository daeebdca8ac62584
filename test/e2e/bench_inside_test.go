//go:build e2e && lab

package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/tools/remotecommand"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const claimedBase = "sbx-template=base,sbx-pool=false"

// sdk is one running copy of clients/inside/measure.mjs, so that Node's start-up is in no sample.
type sdk struct {
	steps io.Writer
	times *bufio.Reader
}

func startSDK(b *testing.B, api Endpoint) sdk {
	cmd := exec.CommandContext(b.Context(), "node", "clients/inside/measure.mjs")
	cmd.Env = append(os.Environ(), clientEnv(b, api)...)
	cmd.Stderr = os.Stderr
	steps, err := cmd.StdinPipe()
	Must(b, err)
	times, err := cmd.StdoutPipe()
	Must(b, err)
	Must(b, cmd.Start())
	b.Cleanup(func() { _ = cmd.Wait() })
	return sdk{steps: steps, times: bufio.NewReader(times)}
}

// do runs one of the script's steps, and returns the time that the script measured.
func (s sdk) do(b *testing.B, step string) time.Duration {
	_, err := fmt.Fprintln(s.steps, step)
	Must(b, err)
	line, err := s.times.ReadString('\n')
	Must(b, err)
	took, err := time.ParseDuration(strings.TrimSpace(line) + "ms")
	Must(b, err)
	return took
}

func BenchmarkTheFirstCommand(b *testing.B) {
	configure(b, catalogue(workspace("base", debian, `"pool": {"size": 2}`)))
	client := startSDK(b, replicas(b)[0])
	samples := map[string]Samples{}
	for range 15 {
		for _, step := range []string{"create", "createAndRun"} {
			full(b, "base", 2)
			time.Sleep(1500 * time.Millisecond) // For the node to become quiet.
			samples[step] = append(samples[step], client.do(b, step))
			if start, reason := started(b, podOf(b, claimedBase).Labels["sandbox"]); start != apis.StartWarm {
				b.Fatalf("a sandbox started %s: %s", start, reason)
			}
			client.do(b, "kill")
			gone(b, claimedBase)
		}
	}
	Ratio(b, "create with envs, to first output / warm create", "ms",
		samples["createAndRun"].Percentile(50), samples["create"].Percentile(50), "<=", 1.5)
}

func BenchmarkALaterCommand(b *testing.B) {
	configure(b, catalogue(workspace("base", debian, "")))
	client := startSDK(b, replicas(b)[0])
	client.do(b, "create")
	pod := podOf(b, claimedBase)
	var commands, execs Samples
	for range 200 {
		commands = append(commands, client.do(b, "run"))
		execs.Time(func() { execTrue(b, pod) })
	}
	Ratio(b, "true: an exec / commands.run", "ms", execs.Percentile(50), commands.Percentile(50), ">=", 5)
}

// execTrue runs "true" through the API server, with no shell and without kubectl's start-up time.
func execTrue(b *testing.B, pod corev1.Pod) {
	options := &corev1.PodExecOptions{Container: "sandbox", Command: []string{"true"}, Stdout: true, Stderr: true}
	request := cluster.CoreV1().RESTClient().Get().Namespace(pod.Namespace).Resource("pods").Name(pod.Name)
	url := request.SubResource("exec").VersionedParams(options, scheme.ParameterCodec).URL()
	executor, err := remotecommand.NewWebSocketExecutor(cluster.Config, http.MethodGet, url.String())
	Must(b, err)
	Must(b, executor.StreamWithContext(b.Context(), remotecommand.StreamOptions{Stdout: io.Discard, Stderr: io.Discard}))
}

func BenchmarkMemoryForAGibibyte(b *testing.B) {
	configure(b, catalogue(workspace("base", debian, "")))
	client := startSDK(b, replicas(b)[0])
	server := cluster.Pods(b, System, servers)[0]
	client.do(b, "createAndRun")
	pod := podOf(b, claimedBase)
	Ratio(b, "daemon, idle / 15 MiB", "MiB", daemonMemory(b, pod, "VmRSS"), 15, "<=", 1)

	before := serverMemory(b, server)
	stop := make(chan struct{})
	peak := make(chan float64, 1)
	go func() { peak <- peakServerMemory(b, server, stop) }()
	for _, step := range []string{"write", "read", "print"} {
		fmt.Printf("RATIO   1 GiB, %s: %.1f s\n", step, client.do(b, step).Seconds())
	}
	close(stop)
	Ratio(b, "daemon's peak, 1 GiB in, out and printed / 64 MiB", "MiB", daemonMemory(b, pod, "VmHWM"), 64, "<=", 1)
	Ratio(b, "server's peak meanwhile / before", "MiB", <-peak, before, "<=", 1.25)
}

// daemonMemory returns a field of the daemon's status in /proc, in MiB.
func daemonMemory(b *testing.B, pod corev1.Pod, field string) float64 {
	var kibibytes float64
	_, err := fmt.Sscanf(inside(b, pod, "grep "+field+" /proc/1/status"), field+": %f kB", &kibibytes)
	Must(b, err)
	return kibibytes / 1024
}

// serverMemory returns a replica's resident size in MiB, or 0 if the replica does not answer.
func serverMemory(b *testing.B, server corev1.Pod) float64 {
	_, rest, _ := strings.Cut(metrics(b, server), "\nprocess_resident_memory_bytes ")
	var size float64
	_, _ = fmt.Sscan(rest, &size)
	return size / (1 << 20)
}

// peakServerMemory takes samples until stop is closed, since the server's image has no shell to read /proc with.
func peakServerMemory(b *testing.B, server corev1.Pod, stop <-chan struct{}) (peak float64) {
	for {
		peak = max(peak, serverMemory(b, server))
		select {
		case <-stop:
			return peak
		case <-b.Context().Done():
			return peak
		case <-time.After(250 * time.Millisecond):
		}
	}
}
