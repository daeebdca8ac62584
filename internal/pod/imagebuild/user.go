package imagebuild

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

const (
	passwdFile = "etc/passwd"
	groupFile  = "etc/group"
	shadowFile = "etc/shadow"
	// usualUser is the account that E2B's clients take for granted.
	usualUser = "user"
	// firstUserID is where the IDs of ordinary users start.
	firstUserID = 1000
)

// account is a user with a group of the same name and ID.
type account struct {
	name string
	id   int
	// home is relative to the image's root.
	home string
}

// ensureUser adds a user that the image lacks, with a group and a home. E2B's clients name a user that only E2B's
// own base image has, and another image may have no tool to add it with. The owner is "user" or "user:group".
func ensureUser(root *os.Root, owner string) error {
	name, _, _ := strings.Cut(owner, ":")
	if name == "" || isNumber(name) {
		return nil
	}
	users, err := readTable(root, passwdFile)
	if err != nil {
		return err
	}
	groups, err := readTable(root, groupFile)
	if err != nil {
		return err
	}
	if !hasEntry(users, name) {
		if err := newAccount(name, users, groups).add(root, users, groups); err != nil {
			return err
		}
	}
	if name == usualUser {
		return allowSudo(root)
	}
	return nil
}

// allowSudo lets the usual user run anything without a password, if the image has sudo and says nothing else of it.
func allowSudo(root *os.Root) error {
	const rules = "etc/sudoers.d/" + usualUser
	if !exists(root, "etc/sudoers") || exists(root, rules) {
		return nil
	}
	if err := root.MkdirAll(path.Dir(rules), 0o755); err != nil {
		return err
	}
	return root.WriteFile(rules, []byte(usualUser+" ALL=(ALL:ALL) NOPASSWD: ALL\n"), 0o440)
}

// newAccount chooses the first ID that no user and no group has.
func newAccount(name, users, groups string) account {
	if name == "root" {
		return account{name: name, id: 0, home: "root"}
	}
	id := firstUserID
	for strings.Contains(users+groups, fmt.Sprintf(":%d:", id)) {
		id++
	}
	return account{name: name, id: id, home: "home/" + name}
}

// add writes the two tables with the account in them, and makes its home.
func (a account) add(root *os.Root, users, groups string) error {
	users += fmt.Sprintf("%s:x:%d:%d::/%s:%s\n", a.name, a.id, a.id, a.home, shellOf(root))
	if !hasEntry(groups, a.name) {
		groups += fmt.Sprintf("%s:x:%d:\n", a.name, a.id)
	}
	if err := root.MkdirAll("etc", 0o755); err != nil {
		return err
	}
	if err := root.WriteFile(passwdFile, []byte(users), 0o644); err != nil {
		return err
	}
	if err := root.WriteFile(groupFile, []byte(groups), 0o644); err != nil {
		return err
	}
	if err := a.addToShadow(root); err != nil {
		return err
	}
	if err := root.MkdirAll(a.home, 0o755); err != nil {
		return err
	}
	return root.Chown(a.home, a.id, a.id)
}

// addToShadow gives the account no password. Without that entry, sudo and su would refuse it.
func (a account) addToShadow(root *os.Root) error {
	shadow, err := readTable(root, shadowFile)
	if err != nil || shadow == "" || hasEntry(shadow, a.name) {
		return err
	}
	return root.WriteFile(shadowFile, []byte(shadow+a.name+":*:::::::\n"), 0o640)
}

// readTable returns the text of /etc/passwd or /etc/group. It is empty, or it ends in a line break.
func readTable(root *os.Root, path string) (string, error) {
	data, err := root.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	if len(data) == 0 {
		return "", nil
	}
	return strings.TrimSuffix(string(data), "\n") + "\n", nil
}

func hasEntry(table, name string) bool {
	return strings.Contains("\n"+table, "\n"+name+":")
}

func isNumber(text string) bool {
	_, err := strconv.Atoi(text)
	return err == nil
}
