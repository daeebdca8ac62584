package fence

import (
	"bytes"
	"context"
	"encoding/json"
	"net"
	"net/http"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
)

// start runs a fence, and returns its address and what it ends with.
func start(ctx context.Context, t *testing.T) (string, <-chan string) {
	t.Helper()
	listener, err := (&net.ListenConfig{}).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	listener.Close()
	ended := make(chan string, 1)
	go func() {
		problem, err := (&Fence{Address: address, PodUID: "uid"}).Wait(ctx)
		if err != nil {
			problem = err.Error()
		}
		ended <- problem
	}()
	for len(ended) == 0 {
		if conn, err := (&net.Dialer{}).DialContext(ctx, "tcp", address); err == nil {
			conn.Close()
			break
		}
		time.Sleep(time.Millisecond)
	}
	return address, ended
}

func wantKnock(t *testing.T, address string, hasDatagram bool, knock apis.Knock, want apis.FenceState) {
	t.Helper()
	if hasDatagram {
		conn, _ := (&net.Dialer{}).DialContext(t.Context(), "udp", address)
		defer conn.Close()
		_, _ = conn.Write([]byte{0})
	}
	body, _ := json.Marshal(knock)
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+address, bytes.NewReader(body))
	response, err := (&http.Transport{}).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if got := apis.FenceState(response.Header.Get(apis.FenceStateHeader)); got != want {
		t.Fatalf("the fence is %q, want %q", got, want)
	}
}

func TestAFenceEndsAtTheServersFirstKnockWithoutADatagram(t *testing.T) {
	address, ended := start(t.Context(), t)
	wantKnock(t, address, false, apis.Knock{PodUID: "a neighbour's guess"}, "")
	patient := apis.Knock{PodUID: "uid", Patience: time.Hour}
	wantKnock(t, address, true, patient, apis.FenceOpen)
	wantKnock(t, address, true, patient, apis.FenceOpen)
	wantKnock(t, address, false, patient, apis.FenceClosed)
	if problem := <-ended; problem != "" {
		t.Errorf("it ended with %q", problem)
	}
}

func TestAFenceGivesUpOnANetworkThatStaysOpen(t *testing.T) {
	address, ended := start(t.Context(), t)
	wantKnock(t, address, true, apis.Knock{PodUID: "uid"}, apis.FenceGaveUp)
	if problem := <-ended; problem != apis.UnfencedOpen {
		t.Errorf("it ended with %q", problem)
	}
}

func TestAFenceThatNobodyKnocksAtSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, ended := start(ctx, t)
	cancel()
	if problem := <-ended; problem != apis.UnfencedUnchecked {
		t.Errorf("it ended with %q", problem)
	}
}
