package imagebuild

import (
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
)

// The fields of a line in /etc/passwd. One in /etc/group starts with the same first three.
const (
	fieldName = iota
	_
	fieldID
	fieldGroupID
)

// keepGroup makes the group of "user:group" that user's own. Kubernetes passes on only an image's user, and the runtime
// then takes the group from /etc/passwd, or else uses root's.
func keepGroup(root *os.Root, owner string) error {
	user, group, _ := strings.Cut(owner, ":")
	if group == "" {
		return nil
	}
	groups, err := readRows(root, groupFile)
	if err != nil {
		return err
	}
	if i := findRow(groups, group); i >= 0 {
		group = groups[i][fieldID]
	}
	if !isNumber(group) {
		return fmt.Errorf("the image has no group %q", group)
	}
	users, err := readRows(root, passwdFile)
	if err != nil {
		return err
	}
	if i := findRow(users, user); i >= 0 {
		users[i][fieldGroupID] = group
	} else {
		users = append(users, []string{"u" + user, "x", user, group, "", "/", shellOf(root)})
	}
	var text strings.Builder
	for _, row := range users {
		text.WriteString(strings.Join(row, ":") + "\n")
	}
	if err := root.MkdirAll(path.Dir(passwdFile), 0o755); err != nil {
		return err
	}
	return root.WriteFile(passwdFile, []byte(text.String()), 0o644)
}

func readRows(root *os.Root, file string) ([][]string, error) {
	table, err := readTable(root, file)
	var rows [][]string
	for line := range strings.Lines(table) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), ":"))
	}
	return rows, err
}

func findRow(rows [][]string, nameOrID string) int {
	return slices.IndexFunc(rows, func(row []string) bool {
		return len(row) > fieldGroupID && (row[fieldName] == nameOrID || row[fieldID] == nameOrID)
	})
}
