package account

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

const (
	plainPasswd = "\uFEFFroot:x:0:0::/root:/bin/sh\r\n# a comment\nbroken\nbad:x:one:1::/:\n" +
		"app:x:1001:1002::/home/app:/bin/sh"
	usualPasswd = plainPasswd + "\nuser:x:1000:1000::/home/user:/bin/bash\n"
	groups      = "root:x:0:\nwheel:x:10:root\nuser:x:1000:\ndocker:x:99:user,app\n"
)

var (
	asRoot      = identity{groups: []uint32{0, 10, 2000}, canSwitch: true}
	asPowerless = identity{}
	asStranger  = identity{uid: 4321, gid: 7}
)

// image returns a root folder with these files. A name that ends in a slash is a folder.
func image(t *testing.T, files map[string]string) string {
	t.Helper()
	root := t.TempDir()
	for name, content := range files {
		folder, base := filepath.Split(name)
		err := os.MkdirAll(filepath.Join(root, folder), 0o755)
		if err == nil && base != "" {
			err = os.WriteFile(filepath.Join(root, name), []byte(content), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestANameMeansAUserThatTheDaemonCanBecome(t *testing.T) {
	tests := []struct {
		name, passwd, template, asked string
		daemon                        identity
		want, wantError               string
	}{
		{name: "E2B's user", passwd: usualPasswd, daemon: asRoot, want: "user 1000:1000"},
		{name: "the container's", passwd: plainPasswd, daemon: asRoot, want: "root 0:0"},
		{name: "the template's", passwd: usualPasswd, template: "app", daemon: asRoot, want: "app 1001:1002"},
		{name: "a missing user", passwd: plainPasswd, asked: "user", daemon: asRoot, want: "root 0:0"},
		{name: "a missing user, in a template", passwd: plainPasswd, template: "user", daemon: asRoot, want: "root 0:0"},
		{name: "a missing user, with a template's", passwd: plainPasswd, template: "app", asked: "user", daemon: asRoot,
			want: "app 1001:1002"},
		{name: "a name over the template's", passwd: usualPasswd, template: "app", asked: "user", daemon: asRoot,
			want: "user 1000:1000"},
		{name: "a listed number", passwd: usualPasswd, asked: "1001", daemon: asRoot, want: "app 1001:1002"},
		{name: "an unlisted number", asked: "77", daemon: asRoot, want: "77 77:77"},
		{name: "a group by name", passwd: usualPasswd, template: "app:docker", daemon: asRoot, want: "app 1001:99"},
		{name: "a group by number", template: "5:6", daemon: asRoot, want: "5 5:6"},
		{name: "root without a table", asked: "root", daemon: asPowerless, want: "root 0:0"},
		{name: "a container that is not listed", passwd: usualPasswd, daemon: asStranger, want: "4321 4321:7"},
		{name: "the container's, by its name", passwd: usualPasswd, asked: "app", daemon: identity{uid: 1001, gid: 3},
			want: "app 1001:3"},
		{name: "an unknown name", passwd: usualPasswd, asked: "bad", daemon: asRoot, wantError: "no such user"},
		{name: "the number that means none", asked: "4294967295", daemon: asRoot, wantError: "no such user"},
		{name: "an unknown group", template: "5:staff", daemon: asRoot, wantError: "no such group"},
		{name: "root, for another user", asked: "root", daemon: asStranger, wantError: "runs as 4321"},
		{name: "root without capabilities", passwd: usualPasswd, asked: "user", daemon: asPowerless, wantError: "SETUID"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			root := image(t, map[string]string{"etc/passwd": test.passwd, "etc/group": groups})
			resolver := &Resolver{options: Options{User: test.template, Root: root}, daemon: test.daemon}
			user, err := resolver.Lookup(test.asked)
			if test.wantError != "" {
				if !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), test.wantError) {
					t.Fatalf("got %v, want an error with %q", err, test.wantError)
				}
				return
			}
			if got := fmt.Sprintf("%s %d:%d", user.Name, user.UID, user.GID); err != nil || got != test.want {
				t.Fatalf("got %s and %v, want %s", got, err, test.want)
			}
			if isDaemon := user.UID == test.daemon.uid; isDaemon != (user.Credential() == nil) {
				t.Errorf("got the credential %v", user.Credential())
			}
		})
	}
}

func TestAnotherUserKeepsThePodsGroupsButNotRoots(t *testing.T) {
	root := image(t, map[string]string{"etc/passwd": usualPasswd, "etc/group": groups})
	request := http.Request{Header: http.Header{}}
	request.SetBasicAuth("app", "")
	user, err := (&Resolver{options: Options{Root: root}, daemon: asRoot}).FromHeader(request.Header)
	if err != nil {
		t.Fatal(err)
	}
	if got := user.Credential(); got.Uid != 1001 || !slices.Equal(got.Groups, []uint32{99, 2000}) {
		t.Errorf("got %+v", got)
	}
}

func TestTheWorkingFolderIsOneThatTheUserCanWriteTo(t *testing.T) {
	// A file in a folder's place blocks it for root too, as a read-only mount would.
	const blocked = "a file"
	homeless := fmt.Sprintf("me:x:%d:0::/nonexistent:\n", os.Geteuid())
	tests := []struct {
		name, template, workdir, asked string
		files                          map[string]string
		wantDir, wantHome              string
	}{
		{name: "the container's user", wantDir: "/home/user", wantHome: "/own"},
		{name: "a user that is named", asked: "me", wantDir: "/own", wantHome: "/own"},
		{name: "the template's user", template: "me", wantDir: "/own", wantHome: "/own"},
		{name: "the template's folder", workdir: "/srv/app", asked: "me", wantDir: "/srv/app", wantHome: "/own"},
		{name: "a relative one", template: "me", workdir: "app", wantDir: "/own/app", wantHome: "/own"},
		{name: "E2B's folder", template: "me", workdir: "/home/user", wantDir: "/home/user", wantHome: "/own"},
		{name: "E2B's folder, for another user", workdir: "/home/user", asked: "me", wantDir: "/own", wantHome: "/own"},
		{name: "no /home", files: map[string]string{"home": blocked}, wantDir: "/own", wantHome: "/own"},
		{name: "a home that must not exist", files: map[string]string{"etc/passwd": homeless},
			wantDir: "/home/user", wantHome: "/home/user"},
		{name: "no home", files: map[string]string{"own": blocked}, wantDir: "/home/user", wantHome: "/home/user"},
		{name: "only /tmp", files: map[string]string{"home": blocked, "own": blocked, "tmp/": "", "dev/shm/": ""},
			wantDir: "/tmp", wantHome: "/tmp"},
		{name: "only /dev/shm", files: map[string]string{"home": blocked, "own": blocked, "dev/shm/": ""},
			wantDir: "/dev/shm", wantHome: "/dev/shm"},
		{name: "nothing", files: map[string]string{"home": blocked, "own": blocked}},
		{name: "a template's folder that cannot be made", workdir: "/own/app", files: map[string]string{"own": blocked},
			wantDir: "/own/app", wantHome: "/home/user"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			files := map[string]string{"etc/passwd": fmt.Sprintf("me:x:%d:0::/own:\n", os.Geteuid())}
			maps.Copy(files, test.files)
			root := image(t, files)
			if filepath.IsAbs(test.workdir) {
				test.workdir = root + test.workdir
			}
			user, err := New(Options{User: test.template, Workdir: test.workdir, Root: root}).Lookup(test.asked)
			if err != nil || user.Dir != root+test.wantDir || user.Home != root+test.wantHome {
				t.Errorf("got %+v and %v, want %s and the home %s", user, err, test.wantDir, test.wantHome)
			}
			if !user.canWrite(user.Home) {
				t.Errorf("%s was not made", user.Home)
			}
		})
	}
}

func TestAnotherUserWritesWhereTheModeAllows(t *testing.T) {
	uid, gid := uint32(os.Geteuid()), uint32(os.Getegid())
	tests := []struct {
		mode os.FileMode
		user User
		want bool
	}{
		{0o700, User{UID: uid}, true},
		{0o755, User{UID: uid + 1, GID: gid}, false},
		{0o770, User{UID: uid + 1, GID: gid}, true},
		{0o770, User{UID: uid + 1, GID: gid + 1, Groups: []uint32{gid}}, true},
		{0o770, User{UID: uid + 1, GID: gid + 1}, false},
		{0o707, User{UID: uid + 1, GID: gid + 1}, true},
	}
	folder := t.TempDir()
	for _, test := range tests {
		if err := os.Chmod(folder, test.mode); err != nil {
			t.Fatal(err)
		}
		test.user.foreign = true
		if got := test.user.canWrite(folder); got != test.want {
			t.Errorf("mode %o and %+v: got %t", test.mode, test.user, got)
		}
	}
}

func TestNewFoldersAreTheUsersWhateverTheUmask(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o077))
	user := User{UID: uint32(os.Geteuid())}
	if canSwitchUser() {
		user = User{UID: 1000, GID: 1000, foreign: true}
	}
	root := t.TempDir()
	if err := user.MkdirAll(root + "/a/b"); err != nil {
		t.Fatal(err)
	}
	if !user.prepare(root + "/home/user") {
		t.Error("the user cannot write to its new home")
	}
	for path, owner := range map[string]uint32{
		"/a": user.UID, "/a/b": user.UID, "/home": uint32(os.Geteuid()), "/home/user": user.UID,
	} {
		var stat syscall.Stat_t
		if err := syscall.Stat(root+path, &stat); err != nil || stat.Uid != owner || stat.Mode&0o777 != 0o755 {
			t.Errorf("%s: got the owner %d, the mode %o and %v", path, stat.Uid, stat.Mode, err)
		}
	}
}

func TestPathsStartFromTheWorkingFolderOrTheHome(t *testing.T) {
	user := User{Home: "/home/me", Dir: "/app"}
	for path, want := range map[string]string{
		"": "/app", "a/b/": "/app/a/b", "../x": "/x", "/a//b/../c": "/a/c",
		"~": "/home/me", "~/a": "/home/me/a", "~$draft.doc": "/app/~$draft.doc",
	} {
		if got := user.Path(path); got != want {
			t.Errorf("%q: got %s, want %s", path, got, want)
		}
	}
}

func TestATableThatIsAPipeCountsAsEmpty(t *testing.T) {
	root := image(t, map[string]string{"etc/group": groups})
	if err := syscall.Mkfifo(root+"/etc/passwd", 0o644); err != nil {
		t.Fatal(err)
	}
	tables := New(Options{Root: root}).Tables()
	got := []string{tables.UserName(1000), tables.GroupName(1000), tables.GroupName(5)}
	if !slices.Equal(got, []string{"1000", "user", "5"}) {
		t.Errorf("got %q", got)
	}
}
