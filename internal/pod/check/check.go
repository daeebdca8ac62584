// Package check answers questions about a container, for an image that lacks the usual tools.
package check

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
)

const urlTimeout = 10 * time.Second

// socketTables gives, for each of the kernel's tables, the state of a socket that waits for others.
var socketTables = map[string]string{"tcp": "0A", "tcp6": "0A", "udp": "07", "udp6": "07"}

// Run takes a kind of check and its arguments, and says why it does not pass.
func Run(ctx context.Context, args []string) error {
	switch {
	case len(args) == 2 && args[0] == apis.CheckPort:
		return port(args[1])
	case len(args) == 3 && args[0] == apis.CheckURL:
		return url(ctx, args[1], args[2])
	case len(args) == 2 && args[0] == apis.CheckProcess:
		return process(args[1])
	}
	return errors.New("give port PORT, url URL STATUS or process PATTERN")
}

// port reads the kernel's tables, so it finds a socket at any address, and disturbs none.
func port(text string) error {
	number, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return fmt.Errorf("%q is not a port", text)
	}
	suffix := fmt.Sprintf(":%04X", number)
	for table, waiting := range socketTables {
		sockets, _ := os.ReadFile("/proc/net/" + table) // A kernel may lack IPv6.
		for line := range strings.Lines(string(sockets)) {
			if fields := strings.Fields(line); len(fields) > 3 && strings.HasSuffix(fields[1], suffix) && fields[3] == waiting {
				return nil
			}
		}
	}
	return fmt.Errorf("nothing listens on port %d", number)
}

// url follows no redirect, and takes a missing scheme for HTTP, as curl does.
func url(ctx context.Context, address, status string) error {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	ctx, cancel := context.WithTimeout(ctx, urlTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil {
		return fmt.Errorf("%s does not answer: %w", address, err)
	}
	defer response.Body.Close()
	if strconv.Itoa(response.StatusCode) != status {
		return fmt.Errorf("%s answers %d, not %s", address, response.StatusCode, status)
	}
	return nil
}

func process(pattern string) error {
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return err
	}
	names, _ := filepath.Glob("/proc/[0-9]*/comm") // The pattern is valid.
	for _, file := range names {
		name, err := os.ReadFile(file)
		isSelf := file == fmt.Sprintf("/proc/%d/comm", os.Getpid())
		if err == nil && !isSelf && wanted.MatchString(strings.TrimSpace(string(name))) {
			return nil
		}
	}
	return fmt.Errorf("no process has a name like %q", pattern)
}
