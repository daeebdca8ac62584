// Package account decides which user a request to the daemon acts as, and where that user's paths start.
package account

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
)

// The user and the folder that E2B's clients take for granted.
const (
	usualName = "user"
	usualHome = "/home/user"
)

// ErrUnavailable is in every error about a user that cannot be had. Clients expect it as a failure to authenticate.
var ErrUnavailable = errors.New("invalid username")

// Options are the template's defaults.
type Options struct {
	// User is a name or a number, with an optional ":group".
	User string
	// Workdir is the folder in which commands start, and from which relative paths start.
	Workdir string
	// Root is for a daemon that runs outside a container, as in tests. It stands for "/" in the paths of /etc/passwd,
	// /etc/group and the home folders. It does not confine a request.
	Root string
}

// Resolver finds users. It reads the image's tables at each call, because a command may have added a user.
type Resolver struct {
	options Options
	daemon  identity
}

// New returns a resolver for this process.
func New(options Options) *Resolver {
	options.Root = cmp.Or(options.Root, "/")
	if options.Workdir == apis.ContainerWorkdir {
		options.Workdir = containerWorkdir(options.Root)
	}
	return &Resolver{options: options, daemon: currentIdentity()}
}

// containerWorkdir returns the folder in which the container started, or "" if its image and its pod name none.
func containerWorkdir(root string) string {
	dir, err := os.Getwd()
	if err != nil || !strings.HasPrefix(dir, strings.TrimSuffix(root, "/")+"/") || dir == root {
		return ""
	}
	return dir
}

// FromHeader returns the user that a request names in its Basic authentication, or the default user.
func (r *Resolver) FromHeader(header http.Header) (User, error) {
	request := http.Request{Header: header}
	name, _, _ := request.BasicAuth()
	return r.Lookup(name)
}

// Lookup returns the user with that name or number, and makes its working folder if need be.
//
// The empty name means the default user: the template's, or else "user" if the image has one that the daemon can
// become, or else the container's. If the image has no "user", that name means the default user too.
func (r *Resolver) Lookup(name string) (User, error) {
	tables := r.Tables()
	_, hasUsual := tables.userNamed(usualName)
	if name == "" || name == usualName && !hasUsual {
		name = r.options.User
	}
	if name == "" || name == usualName && !hasUsual {
		return r.usualUser(tables), nil
	}
	user, err := r.find(tables, name)
	if err != nil {
		return User{}, fmt.Errorf("%w %q: %w", ErrUnavailable, name, err)
	}
	return r.withFolders(user, user.Home), nil
}

// usualUser returns "user", or the container's user in its stead.
func (r *Resolver) usualUser(tables Tables) User {
	user, err := r.find(tables, usualName)
	if err == nil {
		return r.withFolders(user, user.Home)
	}
	return r.withFolders(r.describe(tables, r.daemon.uid), r.inRoot(usualHome))
}

// find returns the user that "name" or "name:group" means, if the daemon can act as it.
func (r *Resolver) find(tables Tables, owner string) (User, error) {
	name, group, hasGroup := strings.Cut(owner, ":")
	var user User
	entry, isNamed := tables.userNamed(name)
	uid, isNumber := parseID(name)
	switch {
	case isNamed:
		user = r.fromEntry(tables, entry)
	case isNumber:
		user = r.describe(tables, uid)
	case name == "root":
		user = r.describe(tables, 0)
	default:
		return User{}, errors.New("the sandbox's /etc/passwd has no such user; add it to the image, or name no user")
	}
	if hasGroup {
		gid, ok := tables.groupID(group)
		if !ok {
			return User{}, errors.New("the sandbox's /etc/group has no such group")
		}
		user.GID = gid
	}
	user.foreign = user.UID != r.daemon.uid || user.GID != r.daemon.gid
	if user.foreign && !r.daemon.canSwitch {
		return User{}, fmt.Errorf("the sandbox runs as %s, without the right to become another user; name no user, "+
			"or run the container as root with the capabilities SETUID, SETGID and CHOWN", tables.UserName(r.daemon.uid))
	}
	return user, nil
}

// describe returns the user with that number, which /etc/passwd need not list.
func (r *Resolver) describe(tables Tables, uid uint32) User {
	entry, ok := tables.userWithID(uid)
	if !ok {
		entry = passwdEntry{name: tables.UserName(uid), uid: uid, gid: uid, home: usualHome}
	}
	if !ok && uid == 0 {
		entry.home = "/root"
	}
	return r.fromEntry(tables, entry)
}

func (r *Resolver) fromEntry(tables Tables, entry passwdEntry) User {
	user := User{Name: entry.name, UID: entry.uid, GID: entry.gid, Home: r.inRoot(cmp.Or(entry.home, usualHome))}
	if user.UID == r.daemon.uid {
		// The pod's security context outranks the image's tables.
		user.GID = r.daemon.gid
		user.Groups = r.daemon.groups
		return user
	}
	// The pod's fsGroup and supplemental groups give access to its volumes, so every user keeps them. The groups that
	// the daemon has only for being root are not passed on.
	user.Groups = tables.groupsOf(entry.name)
	ownGroups := append(tables.groupsOf(tables.UserName(r.daemon.uid)), r.daemon.gid)
	for _, gid := range r.daemon.groups {
		if !slices.Contains(ownGroups, gid) && !slices.Contains(user.Groups, gid) {
			user.Groups = append(user.Groups, gid)
		}
	}
	return user
}

func (r *Resolver) inRoot(path string) string {
	return filepath.Join(r.options.Root, path)
}

// parseID reads the number of a user or a group. The largest 32-bit number is none: to the kernel it means "unchanged".
func parseID(text string) (uint32, bool) {
	id, err := strconv.ParseUint(text, 10, 32)
	return uint32(id), err == nil && id != 1<<32-1
}
