//go:build e2e && lab && bench

package e2e

import (
	"fmt"
	"net/http"
	"strconv"
	"testing"

	. "helm-sandbox/test/harness"
)

func BenchmarkADownloadThroughTheProxy(b *testing.B) {
	block := make([]byte, 1<<20)
	reinstall(b, serveInternet(b, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mebibytes, _ := strconv.Atoi(r.URL.RawQuery)
		w.Header().Set("Content-Length", strconv.Itoa(mebibytes<<20))
		for range mebibytes {
			_, _ = w.Write(block)
		}
	}))...)
	cluster.Kubectl("create", "secret", "generic", "bench", "-n", System, "--from-literal", "token=x").OK(b)
	b.Cleanup(func() { cluster.Kubectl("delete", "secret", "bench", "-n", System) })
	cluster.Kubectl("label", "secret", "bench", "-n", System, "helm-sandbox/team=").OK(b)
	configure(b, catalogue(workspace("download", debian, withClients(b)+`, "network": {"mode": "block-all",
		"allowCidrs": ["`+siteAddress+`"], "allowDomains": ["*.test"],
		"credentials": [{"domain": "opened.test", "header": "X-Key", "secretRef": {"name": "bench", "key": "token"}}]}`)))
	create(b, "download", "template=download")
	pod := running(b, "download")
	proxy := cluster.Pods(b, System, "app.kubernetes.io/name=helm-sandbox-egress")[0]

	// speed returns the median, in MiB a second.
	speed := func(host, flags string, mebibytes int) float64 {
		var samples Samples
		for range 3 {
			line := fmt.Sprintf("curl -fsS -o /dev/null -w '%%{time_total}s' %s https://%s/?%d", flags, host, mebibytes)
			samples.Add(b, inside(b, pod, line))
		}
		return float64(mebibytes) / samples.Percentile(50) * 1000
	}
	speed("site.test", "", 16)
	speed("opened.test", "", 16)
	before := serverMemory(b, proxy)
	direct := speed("site.test", "--noproxy '*' --resolve site.test:443:"+siteAddress, 1024)
	Ratio(b, "a download through the proxy, against direct", "MiB/s", speed("site.test", "", 1024), direct, ">=", 0.5)
	Ratio(b, "the same with a credential", "MiB/s", speed("opened.test", "", 1024), direct, ">=", 0.5)
	Ratio(b, "the proxy's memory after 6 GiB, against before", "MiB", serverMemory(b, proxy), before, "<=", 1.25)
}
