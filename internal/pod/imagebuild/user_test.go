package imagebuild

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestAUserIsAddedOnlyIfTheImageLacksIt(t *testing.T) {
	const (
		users  = "joann:x:1000:1000::/:/bin/sh\n"
		groups = "staff:x:1001:\n"
	)
	for _, tc := range []struct {
		owner    string
		newUser  string
		newGroup string
		home     string
	}{
		{owner: ""},
		{owner: "1234:5"},
		{owner: "joann:staff"},
		{"ann", "ann:x:1002:1002::/home/ann:/bin/sh\n", "ann:x:1002:\n", "home/ann"},
		{"staff", "staff:x:1002:1002::/home/staff:/bin/sh\n", "", "home/staff"},
		{"root", "root:x:0:0::/root:/bin/sh\n", "root:x:0:\n", "root"},
	} {
		t.Run(tc.owner, func(t *testing.T) {
			dir := t.TempDir()
			writeFile(t, filepath.Join(dir, "etc/passwd"), users)
			writeFile(t, filepath.Join(dir, "etc/group"), groups)
			root, err := os.OpenRoot(dir)
			must(t, err)
			defer root.Close()

			// Only root can give the home to its user, which is the last thing that ensureUser does.
			err = ensureUser(root, tc.owner)
			if os.Geteuid() == 0 || !errors.Is(err, fs.ErrPermission) {
				must(t, err)
			}
			wantEqual(t, readFile(t, dir, "etc/passwd"), users+tc.newUser)
			wantEqual(t, readFile(t, dir, "etc/group"), groups+tc.newGroup)
			_, err = os.Stat(filepath.Join(dir, tc.home))
			must(t, err)
		})
	}
}

func TestATableMayBeMissingOrLackItsLastLineBreak(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "empty"), "")
	writeFile(t, filepath.Join(dir, "open"), "a:x:1:")
	root, err := os.OpenRoot(dir)
	must(t, err)
	defer root.Close()
	for name, want := range map[string]string{"absent": "", "empty": "", "open": "a:x:1:\n"} {
		got, err := readTable(root, name)
		must(t, err)
		wantEqual(t, got, want)
	}
}

func TestTheUsualUserMaySudoIfTheImageHasIt(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, passwdFile), "user:x:1000:1000::/home/user:/bin/sh\n")
	root, err := os.OpenRoot(dir)
	must(t, err)
	defer root.Close()
	must(t, ensureUser(root, usualUser))
	wantEqual(t, exists(root, "etc/sudoers.d"), false)

	writeFile(t, filepath.Join(dir, "etc/sudoers"), "")
	must(t, ensureUser(root, usualUser))
	wantEqual(t, readFile(t, dir, "etc/sudoers.d/user"), "user ALL=(ALL:ALL) NOPASSWD: ALL\n")
}
