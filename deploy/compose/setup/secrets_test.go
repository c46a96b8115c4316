package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/idsync/internal/testkit"
)

var hosts = []string{"nats-1", "127.0.0.1"}

// run returns every file's text by its path.
func run(t *testing.T, dir string) map[string]string {
	t.Helper()
	testkit.Must(t, setUp(dir, hosts, noGroup))
	paths, err := filepath.Glob(filepath.Join(dir, "*", "*"))
	testkit.Must(t, err)
	files := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		testkit.Must(t, err)
		files[filepath.ToSlash(path[len(dir)+1:])] = strings.TrimSpace(string(text))
	}
	return files
}

func TestASecondRunReplacesOnlyWhatWasRemoved(t *testing.T) {
	dir := t.TempDir()
	before := run(t, dir)
	testkit.Must(t, os.Remove(filepath.Join(dir, "originals", "admin-token")))
	testkit.Must(t, os.RemoveAll(filepath.Join(dir, "loginsvc")))
	after := run(t, dir)
	for path, text := range before {
		// Each hash has a new salt.
		replaced := strings.HasSuffix(path, "/admin-token") || path == "nats/passwords.conf"
		if after[path] == "" || (after[path] != text) != replaced {
			t.Errorf("%s was %q and is %q", path, text, after[path])
		}
	}
}

func TestASecretGoesOnlyToThoseWhoNeedIt(t *testing.T) {
	files := run(t, t.TempDir())
	for secret, want := range map[string][]string{
		"nats/node.key":                       {"nats", "originals"},
		"originals/secret-key":                {"loginsvc", "originals"},
		"originals/nats-password-loginsvc":    {"loginsvc", "originals"},
		"originals/nats-password-provisioner": {"originals", "provisioner"},
		"originals/nats-password-restore":     {"originals", "restore"},
		"originals/nats-password-system":      {"originals"},
		"originals/keycloak-client-secret":    {"keycloak", "loginsvc", "originals", "provisioner"},
	} {
		var holders []string
		for path, text := range files {
			if strings.Contains(text, files[secret]) {
				holders = append(holders, filepath.Dir(path))
			}
		}
		if slices.Sort(holders); !slices.Equal(holders, want) {
			t.Errorf("%s is with %v, want %v", secret, holders, want)
		}
	}
}

func TestAnUnfitCertificateIsRefusedAndKept(t *testing.T) {
	dir := t.TempDir()
	files := run(t, dir)
	if err := setUp(dir, []string{"nats-4"}, noGroup); err == nil || !strings.Contains(err.Error(), "not nats-4; remove it") {
		t.Errorf("for another host: %v", err)
	}
	if run(t, dir)["nats/ca.pem"] != files["nats/ca.pem"] {
		t.Error("the certificate was replaced")
	}
	for _, text := range []string{"not PEM", files["nats/node.key"] + "\n" + files["nats/ca.pem"]} {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, "originals", certificateFile), []byte(text), 0o600))
		if err := setUp(dir, hosts, noGroup); err == nil || !strings.Contains(err.Error(), certificateFile) {
			t.Errorf("for %.20q: %v", text, err)
		}
	}
}

func TestNoSecretIsOpenToOtherUsers(t *testing.T) {
	for group, shared := range map[int]fs.FileMode{noGroup: 0, os.Getgid(): 0o050} {
		// As with volumes, the folders are there and open. One original is the operator's own.
		dir := t.TempDir()
		for _, name := range []string{originals, "loginsvc"} {
			testkit.Must(t, os.Mkdir(filepath.Join(dir, name), 0o755))
		}
		testkit.Must(t, os.WriteFile(filepath.Join(dir, originals, "admin-token"), []byte("chosen"), 0o644))
		testkit.Must(t, setUp(dir, hosts, group))

		folders, _ := fs.Glob(os.DirFS(dir), "*")
		files, _ := fs.Glob(os.DirFS(dir), "*/*")
		if len(files) == 0 {
			t.Fatal("nothing was written")
		}
		for _, name := range slices.Concat(folders, files) {
			info, err := os.Stat(filepath.Join(dir, name))
			testkit.Must(t, err)
			want := 0o700 | shared
			if strings.HasPrefix(name, originals) {
				want = 0o700
			}
			if !info.IsDir() {
				want &^= 0o111
			}
			if got := info.Mode().Perm(); got != want {
				t.Errorf("with group %d, %s has mode %o, want %o", group, name, got, want)
			}
		}
	}
}
