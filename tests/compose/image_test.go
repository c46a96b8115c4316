package compose

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"example.com/idsync/internal/testkit"
)

// imageID is the user and the group of idsync's image.
const imageID = "65532"

// instruction returns the arguments of one in the Dockerfile's last stage.
func instruction(t *testing.T, name string) (args []string) {
	t.Helper()
	file := read(t, root, "Dockerfile")
	for line := range strings.Lines(file[strings.LastIndex(file, "\nFROM "):]) {
		if rest, ok := strings.CutPrefix(line, name+" "); ok {
			args = append(args, strings.Fields(rest)...)
		}
	}
	return args
}

func TestIdsyncIsNotRootAndEachServiceCanReadItsSecrets(t *testing.T) {
	if user := instruction(t, "USER"); !slices.Equal(user, []string{imageID + ":" + imageID}) {
		t.Errorf("the image runs as %v", user)
	}
	services := load(t).Services
	if line := strings.Join(services["setup"].Command, " "); !strings.Contains(line, "--group "+imageID) {
		t.Errorf("%q does not give the secrets to the image's group", line)
	}
	for name, s := range services {
		if s.User != "" {
			t.Errorf("%s runs as %s", name, s.User)
		}
	}
	// Keycloak's image has a user of its own, and the runbook gives restore the operator's.
	for _, name := range []string{"keycloak", "restore"} {
		if !slices.Contains(services[name].GroupAdd, imageID) {
			t.Errorf("%s is not in the group that can read its secrets", name)
		}
	}
}

func TestTheBuildContextHasEveryPackageThatIsBuilt(t *testing.T) {
	list := exec.Command("go", "list", "-deps", "./cmd/...", "./deploy/compose/setup")
	list.Dir = root
	packages, err := list.Output()
	testkit.Must(t, err)
	rules := strings.Fields(read(t, root, ".dockerignore"))
	for name := range strings.FieldsSeq(string(packages)) {
		dir, ours := strings.CutPrefix(name, "example.com/idsync/")
		if ours && !slices.ContainsFunc(rules, func(rule string) bool { return strings.HasPrefix("!"+dir+"/", rule+"/") }) {
			t.Errorf(".dockerignore leaves out %s", dir)
		}
	}
}
