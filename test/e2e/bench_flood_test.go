//go:build e2e && lab

package e2e

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const (
	floodTime = time.Minute
	// floodClients is how many clients send each kind of request to each replica.
	floodClients = 32
	// floodStalls is how many connections are stalled on each replica.
	floodStalls = 1500
	// minCreates is how many creates make a median. On a slow machine, the flood goes on until there are that many.
	minCreates = 9
	// Pods take the lab's two cores from the server, as they would not on nodes of their own. So red has a quota.
	floodValues = `
policy: {allowedRegistries: ['10.88.0.1:5000']}
teams: {red: {quota: {sandboxes: 10, concurrentBuilds: 1}}}`
)

// Team red sends all that it can to both replicas, and heeds no Retry-After. Team blue creates sandboxes meanwhile.
func BenchmarkAFloodOfAnotherTeam(b *testing.B) {
	api := withBuilds(b, "build.timeout=5m")
	data := catalogue(
		strings.Replace(entry("quick", `"pool": {"size": 3}`), busybox, baseImage, 1),
		strings.Replace(entry("cold", ""), busybox, baseImage, 1),
	)
	data[apis.KeyValues] = floodValues
	configure(b, data)
	serverPods := cluster.Pods(b, System, servers)
	quiet := warmCreates(b, api, floodTime/2)

	ctx, stop := context.WithCancel(b.Context())
	f := &flood{ctx: ctx, counts: map[string]int{}, client: &http.Client{
		Transport: &http.Transport{MaxIdleConnsPerHost: 10 * floodClients},
	}}
	defer f.clients.Wait()
	defer stop()
	peaks := make([]float64, len(serverPods))
	for i, replica := range api {
		f.start(replica)
		f.clients.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(2 * time.Second) {
				peaks[i] = max(peaks[i], serverMemory(b, serverPods[i]))
			}
		})
	}
	flooded := warmCreates(b, api, floodTime)
	stop()
	f.clients.Wait()

	Ratio(b, "warm create, median: in a flood / quiet", "ms", flooded.Percentile(50), quiet.Percentile(50), "<=", 3)
	fmt.Printf("RATIO   the slowest of %d: %.0f ms; the server's peak memory: %.0f MiB\n",
		len(flooded), flooded.Percentile(100), slices.Max(peaks))
	for _, outcome := range slices.Sorted(maps.Keys(f.counts)) {
		fmt.Printf("RATIO   the flood's %s: %d\n", outcome, f.counts[outcome])
	}
	for _, before := range serverPods {
		restarts := cluster.Kubectl("get", "pod", "-n", System, before.Name,
			"-o", "jsonpath={.status.containerStatuses[0].restartCount}").OK(b)
		if restarts != fmt.Sprint(before.Status.ContainerStatuses[0].RestartCount) {
			b.Errorf("%s has restarted", before.Name)
		}
	}
}

// warmCreates times blue's creates on each replica in turn, each from a full pool.
func warmCreates(b *testing.B, api []Endpoint, length time.Duration) (samples Samples) {
	full(b, "quick", 3)
	for end := time.Now().Add(length); time.Now().Before(end) || len(samples) < minCreates; {
		replica := api[len(samples)%len(api)]
		var answer Answer
		var err error
		samples.Time(func() { answer, err = replica.Try(b, AnnKey, "POST /api/v1/sandbox", `{"template": "quick"}`) })
		Must(b, err)
		name := answer.Is(b, 200).Text("data.name")
		if how, reason := started(b, name); how != "warm" {
			b.Fatalf("%s started %s: %s", name, how, reason)
		}
		replica.Call(b, AnnKey, "DELETE /api/v1/sandbox/"+name, "").Is(b, 200)
		full(b, "quick", 3)
		time.Sleep(time.Second)
	}
	return samples
}

// flood is team red's clients.
type flood struct {
	ctx     context.Context
	client  *http.Client
	clients sync.WaitGroup
	names   atomic.Int64

	mu sync.Mutex
	// counts are by kind of request and outcome.
	counts map[string]int
}

func (f *flood) start(api Endpoint) {
	spec := largestSpec()
	requests := []func(){
		func() { f.send(api, "creates", "POST /sandboxes", `{"templateID": "cold", "timeout": 30}`) },
		func() {
			f.send(api, "templates", "POST /api/v1/templates", fmt.Sprintf(`{"template_id": %q, "spec": %s}`, f.name(), spec))
		},
		func() { f.build(api) },
		func() { f.send(api, "lists", "GET /api/v1/templates", "") },
		func() { f.send(api, "lists", "GET /v2/sandboxes", "") },
	}
	for _, request := range requests {
		f.repeat(floodClients, request)
	}
	const head = "POST /sandboxes/none/timeout HTTP/1.1\r\nHost: api\r\nContent-Length: 1000\r\n"
	for _, text := range []string{head, head + "\r\n{", head + "X-API-Key: " + BobKey + "\r\n\r\n{"} {
		f.repeat(floodStalls/3, func() { f.stall(api, text) })
	}
}

// largestSpec returns a template that nearly fills a request.
func largestSpec() string {
	var variables []string
	for i := range 2000 {
		variables = append(variables, fmt.Sprintf(`"V%d": %q`, i, strings.Repeat("x", 100)))
	}
	const spec = `{"mainContainer": {"image": %q, "resources": {"cpu": "20m", "memory": "32Mi"}}, "envVars": {%s}}`
	return fmt.Sprintf(spec, baseImage, strings.Join(variables, ", "))
}

func (f *flood) name() string { return fmt.Sprint("flood-", f.names.Add(1)) }

func (f *flood) repeat(clients int, request func()) {
	for range clients {
		f.clients.Go(func() {
			for f.ctx.Err() == nil {
				request()
			}
		})
	}
}

func (f *flood) count(kind, outcome string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ctx.Err() == nil {
		f.counts[kind+", "+outcome]++
	}
}

// send returns the start of a reply.
func (f *flood) send(api Endpoint, kind, route, body string) Answer {
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(f.ctx, method, string(api)+path, strings.NewReader(body))
	if err != nil {
		f.count(kind, "not sent")
		return Answer{}
	}
	request.Header.Set("X-API-Key", BobKey)
	response, err := f.client.Do(request)
	if err != nil {
		f.count(kind, "cut off")
		return Answer{}
	}
	defer response.Body.Close()
	start, _ := io.ReadAll(io.LimitReader(response.Body, 4096))
	_, _ = io.Copy(io.Discard, response.Body)
	f.count(kind, response.Status+causeOf(response.StatusCode, string(start)))
	return Answer{Status: response.StatusCode, Body: string(start)}
}

// causeOf tells a quota's refusal from a share's, and quotes any other error, which may mean that the flood is broken.
func causeOf(status int, reply string) string {
	switch {
	case status < http.StatusBadRequest:
		return ""
	case status != http.StatusTooManyRequests:
		return fmt.Sprintf(" (%.160s)", strings.TrimSpace(reply))
	case strings.Contains(reply, "quota"):
		return " (quota)"
	}
	return " (share)"
}

func (f *flood) build(api Endpoint) {
	name := f.name()
	created := f.send(api, "new builds", "POST /v3/templates", fmt.Sprintf(`{"name": %q}`, name))
	if created.Status == http.StatusAccepted {
		recipe := fmt.Sprintf(`{"fromImage": %q, "steps": [{"type": "RUN", "args": ["sleep 20"]}]}`, baseImage)
		f.send(api, "starts of builds", "POST /v2/templates/"+name+"/builds/"+created.Text("buildID"), recipe)
	}
}

// stall sends the start of a request, and waits until the server closes the connection.
func (f *flood) stall(api Endpoint, text string) {
	conn, err := (&net.Dialer{}).DialContext(f.ctx, "tcp", strings.TrimPrefix(string(api), "http://"))
	if err != nil {
		f.count("stalled connections", "not opened")
		return
	}
	defer conn.Close()
	defer context.AfterFunc(f.ctx, func() { _ = conn.Close() })()
	_, _ = io.WriteString(conn, text)
	_, _ = io.Copy(io.Discard, conn)
	f.count("stalled connections", "closed")
	// A client that came back at once would spend the server's two cores on its own side.
	time.Sleep(time.Second)
}
