package registry

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
)

// fileKeychain is the path of a Docker configuration. The library's own keychain reads only the one that
// DOCKER_CONFIG names, which is the builds'.
type fileKeychain string

func (path fileKeychain) Resolve(target authn.Resource) (authn.Authenticator, error) {
	data, err := os.ReadFile(string(path))
	if errors.Is(err, fs.ErrNotExist) {
		return authn.Anonymous, nil
	}
	if err != nil {
		return nil, err
	}
	var config struct {
		Auths map[string]authn.AuthConfig `json:"auths"`
	}
	// The error could quote a password.
	if json.Unmarshal(data, &config) != nil {
		return nil, fmt.Errorf("%s is not a Docker configuration", path)
	}
	for server, credentials := range config.Auths {
		if hostOf(server) == target.RegistryStr() {
			return authn.FromConfig(credentials), nil
		}
	}
	return authn.Anonymous, nil
}

// hostOf reads a server as "docker login" takes it, perhaps with a scheme and a path.
func hostOf(server string) string {
	server = strings.TrimPrefix(strings.TrimPrefix(server, "https://"), "http://")
	host, _, _ := strings.Cut(server, "/")
	registry, err := name.NewRegistry(host)
	if err != nil {
		return ""
	}
	return registry.RegistryStr()
}
