package imagebuild

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
)

// ensureUser adds a user that the image lacks, with a group and a home. The clients name one that
// only E2B's own base image has, and an image may have no tool to add it with.
func (c *container) ensureUser(spec string) error {
	user, _, _ := strings.Cut(spec, ":")
	if _, err := strconv.Atoi(user); err == nil || user == "" {
		return nil
	}
	passwd, errPasswd := c.read("etc/passwd")
	groups, errGroups := c.read("etc/group")
	if err := errors.Join(errPasswd, errGroups); err != nil || lists(passwd, user) {
		return err
	}
	id, home := 1000, "home/"+user
	for strings.Contains(passwd+groups, fmt.Sprintf(":%d:", id)) {
		id++
	}
	if user == "root" {
		id, home = 0, "root"
	}
	if passwd += fmt.Sprintf("%s:x:%d:%d::/%s:/bin/sh\n", user, id, id, home); !lists(groups, user) {
		groups += fmt.Sprintf("%s:x:%d:\n", user, id)
	}
	return errors.Join(
		c.root.MkdirAll("etc", 0o755), c.root.WriteFile("etc/passwd", []byte(passwd), 0o644), c.root.WriteFile("etc/group", []byte(groups), 0o644),
		c.root.MkdirAll(home, 0o755), c.root.Chown(home, id, id),
	)
}

func lists(table, name string) bool { return strings.Contains("\n"+table, "\n"+name+":") }

// read returns a table that ends in a line break, or an empty one.
func (c *container) read(path string) (string, error) {
	data, err := c.root.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) == 0 {
		return "", nil
	}
	return strings.TrimSuffix(string(data), "\n") + "\n", err
}
