package fence

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strconv"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/network"
	podfence "helm-sandbox/internal/pod/fence"
)

// podAddress returns a loopback address of the test's own, since the ports are fixed.
func podAddress() netip.Addr {
	return netip.MustParseAddr(fmt.Sprintf("127.%d.%d.%d", 100+rand.IntN(100), rand.IntN(256), 1+rand.IntN(250)))
}

// drop makes a port swallow datagrams, as a firewall does.
func drop(t *testing.T, address netip.Addr, port uint16) {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, port)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
}

func TestWhatASwitchSees(t *testing.T) {
	witness := network.WitnessPort("new")
	for name, c := range map[string]struct {
		dropped []uint16
		want    string
	}{
		"no policy":      {nil, apis.UnfencedOpen},
		"the old policy": {[]uint16{apis.FencePort, witness}, apis.UnfencedUnchecked},
		"the new policy": {[]uint16{apis.FencePort}, ""},
	} {
		address := podAddress()
		for _, port := range c.dropped {
			drop(t, address, port)
		}
		if got, err := await(t.Context(), address, "new", 0); got != c.want || err != nil {
			t.Errorf("under %s: got %q, %v", name, got, err)
		}
	}
}

func TestANodeThatEnforcesNothingIsWaitedForLess(t *testing.T) {
	checker := &Checker{Patience: 200 * time.Millisecond}
	pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{UID: "uid"}}
	pod.Status.PodIP = podAddress().String()
	if hasEnded, err := checker.Knock(t.Context(), pod); hasEnded || err == nil {
		t.Fatalf("with no fence there: got %t, %v", hasEnded, err)
	}

	ended := make(chan string, 1)
	go func() {
		address := net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(apis.FencePort))
		problem, err := (&podfence.Fence{Address: address, PodUID: "uid"}).Wait(t.Context())
		ended <- fmt.Sprint(problem, err)
	}()
	for hasEnded := false; !hasEnded && len(ended) == 0; {
		hasEnded, _ = checker.Knock(t.Context(), pod)
	}
	if got := <-ended; got != apis.UnfencedOpen+"<nil>" {
		t.Errorf("the fence ended with %q", got)
	}
	if got := checker.patienceFor(pod); got != checker.Patience/impatience {
		t.Errorf("the next wait is %s", got)
	}
	checker.remember(pod, true)
	if got := checker.patienceFor(pod); got != checker.Patience {
		t.Errorf("once it has enforced a policy, the wait is %s", got)
	}
}
