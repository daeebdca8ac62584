// Package fence is a pod's first init container. It ends once the pod's NetworkPolicy is seen to be in force, which a
// network plugin may bring about a second or more after the pod has its address.
package fence

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"helm-sandbox/internal/apis"
)

const (
	maxKnockBytes = 1 << 10
	knockTimeout  = 2 * time.Second
)

// Fence waits for the server's knocks.
type Fence struct {
	// Address is where it listens, for both TCP and UDP.
	Address string
	PodUID  string

	datagrams syscall.RawConn
	ended     chan apis.FenceState

	mu         sync.Mutex
	firstKnock time.Time
}

// Wait returns "" once the rules hold. Otherwise it says why it gave up, which it also does when the context ends.
func (f *Fence) Wait(ctx context.Context) (problem string, err error) {
	// This socket is opened first, so that no knock is answered whose datagram it could have missed.
	packets, err := (&net.ListenConfig{}).ListenPacket(ctx, "udp", f.Address)
	if err != nil {
		return "", err
	}
	defer packets.Close()
	socket, _ := packets.(syscall.Conn)
	f.datagrams, err = socket.SyscallConn()
	if err != nil {
		return "", err
	}
	listener, err := (&net.ListenConfig{}).Listen(ctx, "tcp", f.Address)
	if err != nil {
		return "", err
	}
	f.ended = make(chan apis.FenceState, 1)
	server := &http.Server{Handler: http.HandlerFunc(f.answer), ReadTimeout: knockTimeout, MaxHeaderBytes: maxKnockBytes}
	go func() { _ = server.Serve(listener) }() // It ends with an error when it is closed.
	defer server.Close()

	select {
	case <-ctx.Done():
		return apis.UnfencedUnchecked, nil
	case state := <-f.ended:
		if state == apis.FenceGaveUp {
			return apis.UnfencedOpen, nil
		}
		return "", nil
	}
}

func (f *Fence) answer(w http.ResponseWriter, r *http.Request) {
	var knock apis.Knock
	err := json.NewDecoder(io.LimitReader(r.Body, maxKnockBytes)).Decode(&knock)
	if err != nil || f.PodUID == "" || subtle.ConstantTimeCompare([]byte(knock.PodUID), []byte(f.PodUID)) != 1 {
		w.WriteHeader(http.StatusForbidden)
		return
	}
	state := f.judge(knock)
	w.Header().Set(apis.FenceStateHeader, string(state))
	w.WriteHeader(http.StatusNoContent)
	_ = http.NewResponseController(w).Flush() // The verdict stands even if the server does not hear it.
	if state != apis.FenceOpen {
		select {
		case f.ended <- state:
		default:
		}
	}
}

func (f *Fence) judge(knock apis.Knock) apis.FenceState {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.firstKnock.IsZero() {
		f.firstKnock = time.Now()
	}
	switch {
	case !f.takeDatagrams():
		return apis.FenceClosed
	case time.Since(f.firstKnock) >= knock.Patience:
		return apis.FenceGaveUp
	}
	return apis.FenceOpen
}

// takeDatagrams empties the socket, and reports whether anything had arrived. It uses no deadline, which a throttled
// process could miss with a datagram still waiting.
func (f *Fence) takeDatagrams() bool {
	const maxDatagrams = 1000
	arrived := false
	err := f.datagrams.Read(func(fd uintptr) bool {
		for range maxDatagrams {
			if _, _, err := unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_DONTWAIT); errors.Is(err, unix.EAGAIN) {
				break
			}
			arrived = true
		}
		return true
	})
	return arrived || err != nil
}
