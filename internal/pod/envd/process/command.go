package process

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"strings"

	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/pod/envd/account"
	"helm-sandbox/internal/pod/reaper"
)

const maxTagBytes = 256

// newCommand checks a request, and returns the command that it asks for, as yet without its files.
func newCommand(
	request *processpb.StartRequest, user account.User, sandboxVariables map[string]string,
) (reaper.Command, error) {
	config := request.GetProcess()
	command := reaper.Command{
		Args:       append([]string{config.GetCmd()}, config.GetArgs()...),
		Dir:        user.Path(config.GetCwd()),
		Credential: user.Credential(),
		Session:    true,
		Terminal:   request.GetPty() != nil,
	}
	command.Variables = map[string]string{
		"HOME":    user.Home,
		"LOGNAME": user.Name,
		"PATH":    cmp.Or(os.Getenv("PATH"), standardPath),
		"PWD":     command.Dir,
		"USER":    user.Name,
	}
	maps.Copy(command.Variables, sandboxVariables)
	maps.Copy(command.Variables, config.GetEnvs())

	if len(request.GetTag()) > maxTagBytes {
		return command, fmt.Errorf("the tag is longer than %d bytes", maxTagBytes)
	}
	if err := errors.Join(checkArgs(command.Args), checkVariables(command.Variables), checkDir(command.Dir)); err != nil {
		return command, err
	}
	return adaptShell(command), nil
}

func checkArgs(args []string) error {
	if args[0] == "" {
		return errors.New("the request names no program to run")
	}
	for _, arg := range args {
		if strings.Contains(arg, "\x00") {
			return errors.New("the command has a NUL byte; send such data to its standard input")
		}
	}
	return nil
}

func checkVariables(variables map[string]string) error {
	for name, value := range variables {
		if name == "" || strings.ContainsAny(name, "=\x00") {
			return fmt.Errorf("%q cannot name a variable: a name is not empty, and has no = or NUL byte", name)
		}
		if strings.Contains(value, "\x00") {
			return fmt.Errorf("the variable %s has a NUL byte; encode its value, for example in base64", name)
		}
	}
	return nil
}

func checkDir(dir string) error {
	info, err := os.Stat(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("cwd '%s' does not exist", dir)
	case err != nil:
		return fmt.Errorf("cwd: %w", err)
	case !info.IsDir():
		return fmt.Errorf("cwd '%s' is not a folder", dir)
	}
	return nil
}
