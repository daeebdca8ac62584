package supervisor

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/reaper"
)

const (
	maxProbeOutput  = 300
	probeOutputWait = 100 * time.Millisecond
)

// probeTransport accepts any certificate, as the kubelet's probes do.
var probeTransport = &http.Transport{
	DisableKeepAlives: true,
	TLSClientConfig:   &tls.Config{InsecureSkipVerify: true},
}

// probeOnce returns nil if a probe passes within its timeout.
func (p *prober) probeOnce(probe *apis.Probe) error {
	timeout := seconds(cmp.Or(probe.TimeoutSeconds, defaultTimeoutSeconds))
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	switch {
	case probe.Exec != nil:
		return p.probeExec(ctx, probe.Exec)
	case probe.HTTPGet != nil:
		return p.probeHTTP(ctx, probe.HTTPGet)
	default:
		return p.probeTCP(ctx, probe.TCPSocket)
	}
}

// probeExec runs the probe's command in the process's folder, and with its variables.
func (p *prober) probeExec(ctx context.Context, probe *apis.ExecProbe) error {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	output, input, err := os.Pipe()
	if err != nil {
		return err
	}
	defer input.Close()
	said := make(chan string, 1)
	go readStart(output, said)
	command, err := p.reaper.Start(reaper.Command{
		Args:      probe.Command,
		Dir:       p.process.Cwd,
		Variables: p.process.EnvVars,
		Stdin:     null,
		Stdout:    input,
		Stderr:    input,
	})
	_ = input.Close() // The command has its own copy.
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		return errors.Join(ctx.Err(), command.Signal(syscall.SIGKILL))
	case <-command.Exited():
	}
	if command.ExitCode() == 0 {
		return nil
	}
	message := fmt.Sprintf("exit code %d", command.ExitCode())
	select {
	case text := <-said:
		message = strings.TrimSuffix(message+": "+text, ": ")
	case <-time.After(probeOutputWait): // Something that the command started holds the pipe.
	}
	return errors.New(message)
}

// readStart sends the start of a probe's output as one line, and drops the rest.
func readStart(output *os.File, said chan<- string) {
	defer output.Close()
	start, _ := io.ReadAll(io.LimitReader(output, maxProbeOutput)) // What came before an error will do.
	said <- strings.Join(strings.Fields(string(start)), " ")
	_, _ = io.Copy(io.Discard, output)
}

func (p *prober) probeHTTP(ctx context.Context, probe *apis.HTTPGetProbe) error {
	scheme := strings.ToLower(cmp.Or(probe.Scheme, "http"))
	url := scheme + "://" + p.address(probe.Host, probe.Port) + "/" + strings.TrimPrefix(probe.Path, "/")
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	for _, header := range probe.Headers {
		request.Header.Add(header.Name, header.Value)
	}
	request.Host = request.Header.Get("Host") // net/http ignores a Host among the headers.
	response, err := probeTransport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusBadRequest {
		return fmt.Errorf("status %s", response.Status)
	}
	return nil
}

func (p *prober) probeTCP(ctx context.Context, probe *apis.TCPSocketProbe) error {
	var dialer net.Dialer
	conn, err := dialer.DialContext(ctx, "tcp", p.address(probe.Host, probe.Port))
	if err != nil {
		return err
	}
	return conn.Close()
}

func (p *prober) address(host string, port int) string {
	return net.JoinHostPort(cmp.Or(host, p.defaultHost, "127.0.0.1"), strconv.Itoa(port))
}
