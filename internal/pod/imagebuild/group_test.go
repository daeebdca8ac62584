package imagebuild

import (
	"os"
	"path/filepath"
	"testing"
)

func TestTheGroupOfTheLastUserBecomesItsOwn(t *testing.T) {
	const ann = "ann:x:1000:1000::/:/bin/sh\n"
	for owner, want := range map[string]string{
		"ann":       ann,
		"ann:staff": "ann:x:1000:50::/:/bin/sh\n",
		"1000:7":    "ann:x:1000:7::/:/bin/sh\n",
		"1500:1600": ann + "u1500:x:1500:1600::/:/bin/sh\n",
		"ann:none":  `the image has no group "none"`,
	} {
		dir := t.TempDir()
		writeFile(t, filepath.Join(dir, passwdFile), ann)
		writeFile(t, filepath.Join(dir, groupFile), "staff:x:50:\n")
		root, err := os.OpenRoot(dir)
		must(t, err)
		if err := keepGroup(root, owner); err != nil {
			wantEqual(t, err.Error(), want)
		} else {
			wantEqual(t, readFile(t, dir, passwdFile), want)
		}
		must(t, root.Close())
	}
}
