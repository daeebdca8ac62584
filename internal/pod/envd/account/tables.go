package account

import (
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// maxTableSize is how much of /etc/passwd or /etc/group is read.
const maxTableSize = 1 << 20

type passwdEntry struct {
	name     string
	uid, gid uint32
	home     string
}

type groupEntry struct {
	name    string
	gid     uint32
	members []string
}

// Tables are /etc/passwd and /etc/group at one moment. An image may have neither.
type Tables struct {
	users  []passwdEntry
	groups []groupEntry
}

// Tables reads the image's users and groups. It skips the lines that it does not understand.
func (r *Resolver) Tables() Tables {
	var tables Tables
	for _, fields := range readTable(r.inRoot("/etc/passwd"), 6) {
		uid, hasUID := parseID(fields[2])
		gid, hasGID := parseID(fields[3])
		if hasUID && hasGID {
			tables.users = append(tables.users, passwdEntry{name: fields[0], uid: uid, gid: gid, home: fields[5]})
		}
	}
	for _, fields := range readTable(r.inRoot("/etc/group"), 4) {
		if gid, ok := parseID(fields[2]); ok {
			tables.groups = append(tables.groups, groupEntry{name: fields[0], gid: gid, members: strings.Split(fields[3], ",")})
		}
	}
	return tables
}

// readTable returns the fields of each line that has enough of them.
func readTable(path string, minFields int) [][]string {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	data, err := io.ReadAll(io.LimitReader(file, maxTableSize))
	if err != nil {
		return nil
	}
	var rows [][]string
	for line := range strings.Lines(strings.TrimPrefix(string(data), "\uFEFF")) {
		fields := strings.Split(strings.TrimSpace(line), ":")
		if len(fields) >= minFields && fields[0] != "" && !strings.HasPrefix(fields[0], "#") {
			rows = append(rows, fields)
		}
	}
	return rows
}

// UserName returns the name of a user, or its number if it has no name.
func (t Tables) UserName(uid uint32) string {
	if entry, ok := t.userWithID(uid); ok {
		return entry.name
	}
	return unlistedName(uid)
}

// GroupName returns the name of a group, or its number if it has no name.
func (t Tables) GroupName(gid uint32) string {
	if entry, ok := first(t.groups, func(group groupEntry) bool { return group.gid == gid }); ok {
		return entry.name
	}
	return unlistedName(gid)
}

func unlistedName(id uint32) string {
	if id == 0 {
		return "root"
	}
	return strconv.FormatUint(uint64(id), 10)
}

func (t Tables) userNamed(name string) (passwdEntry, bool) {
	return first(t.users, func(user passwdEntry) bool { return user.name == name })
}

func (t Tables) userWithID(uid uint32) (passwdEntry, bool) {
	return first(t.users, func(user passwdEntry) bool { return user.uid == uid })
}

// groupID returns the number of the group with that name or number.
func (t Tables) groupID(name string) (uint32, bool) {
	if entry, ok := first(t.groups, func(group groupEntry) bool { return group.name == name }); ok {
		return entry.gid, true
	}
	return parseID(name)
}

// groupsOf returns the groups that list the user as a member.
func (t Tables) groupsOf(name string) []uint32 {
	var gids []uint32
	for _, group := range t.groups {
		if slices.Contains(group.members, name) {
			gids = append(gids, group.gid)
		}
	}
	return gids
}

func first[T any](entries []T, matches func(T) bool) (T, bool) {
	if i := slices.IndexFunc(entries, matches); i >= 0 {
		return entries[i], true
	}
	var none T
	return none, false
}
