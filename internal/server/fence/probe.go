package fence

import (
	"errors"
	"net"
	"net/netip"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// probe is a datagram to a port on which nothing listens. If it arrives, the pod's kernel answers "port unreachable",
// so the pod needs no program of ours. A firewall may send the same answer, but not from the pod's address.
type probe struct {
	conn   *net.UDPConn
	socket syscall.RawConn
	to     netip.Addr
}

func sendProbe(to netip.AddrPort) (*probe, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(to))
	if err != nil {
		return nil, err
	}
	p := &probe{conn: conn, to: to.Addr()}
	if err := p.send(); err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

func (p *probe) send() (err error) {
	p.socket, err = p.conn.SyscallConn()
	if err != nil {
		return err
	}
	// This option keeps each answer, with its sender, in the socket's queue of errors.
	level, option := unix.IPPROTO_IP, unix.IP_RECVERR
	if p.to.Is6() {
		level, option = unix.IPPROTO_IPV6, unix.IPV6_RECVERR
	}
	var optionErr error
	err = p.socket.Control(func(fd uintptr) { optionErr = unix.SetsockoptInt(int(fd), level, option, 1) })
	if err := errors.Join(err, optionErr); err != nil {
		return err
	}
	_, err = p.conn.Write([]byte{0})
	return err
}

func (p *probe) close() { _ = p.conn.Close() }

// isAnswered waits up to some time for any answer, and reports whether the pod itself has sent one.
func (p *probe) isAnswered(wait time.Duration) bool {
	deadline := time.Now().Add(wait)
	for {
		if sender, ok := p.takeAnswer(); ok {
			return sender == p.to
		}
		if !time.Now().Before(deadline) {
			return false
		}
		time.Sleep(time.Millisecond)
	}
}

// takeAnswer returns the sender of the first answer in the socket's queue of errors, if there is one.
func (p *probe) takeAnswer() (sender netip.Addr, ok bool) {
	control := make([]byte, 256)
	var size int
	// A failure leaves the size at 0, and so counts as no answer.
	_ = p.socket.Control(func(fd uintptr) {
		_, size, _, _, _ = unix.Recvmsg(int(fd), make([]byte, 1), control, unix.MSG_ERRQUEUE|unix.MSG_DONTWAIT)
	})
	messages, _ := unix.ParseSocketControlMessage(control[:max(size, 0)])
	if len(messages) == 0 {
		return netip.Addr{}, false
	}
	// The sender's socket address follows the description of the error.
	offset := unsafe.Sizeof(unix.SockExtendedErr{}) + unsafe.Offsetof(unix.RawSockaddrInet4{}.Addr)
	if p.to.Is6() {
		offset = unsafe.Sizeof(unix.SockExtendedErr{}) + unsafe.Offsetof(unix.RawSockaddrInet6{}.Addr)
	}
	data := messages[0].Data
	end := int(offset) + p.to.BitLen()/8
	if len(data) < end {
		return netip.Addr{}, false
	}
	return netip.AddrFromSlice(data[offset:end])
}
