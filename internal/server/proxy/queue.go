package proxy

import (
	"net"
	"sync"
)

// queueListener hands a server the connections that were accepted elsewhere.
type queueListener struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func newQueueListener() *queueListener {
	return &queueListener{conns: make(chan net.Conn), closed: make(chan struct{})}
}

func (l *queueListener) add(conn net.Conn) {
	select {
	case l.conns <- conn:
	case <-l.closed:
		_ = conn.Close() // The proxy is stopping.
	}
}

func (l *queueListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *queueListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

func (*queueListener) Addr() net.Addr { return &net.TCPAddr{} }
