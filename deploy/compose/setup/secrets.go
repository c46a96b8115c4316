package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/crypto/bcrypt"

	"example.com/idsync/internal/seal"
)

// noGroup leaves every secret to its owner alone.
const noGroup = -1

// originals is the folder that a second run copies from. No service reads it.
const originals = "originals"

func setUp(dir string, hosts []string, group int) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	f := &folder{dir: dir, group: group}
	certificate, key := f.certificate(hosts)
	f.write("nats/ca.pem", certificate)
	f.write("nats/node.pem", certificate)
	f.write("nats/node.key", key)

	passwords, hashes := map[string]string{}, ""
	for _, user := range []string{"loginsvc", "provisioner", "restore", "system", "crm"} {
		passwords[user] = f.original("nats-password-"+user, password)
		// The passwords are random, so a higher cost would only slow each connection.
		hash, err := bcrypt.GenerateFromPassword([]byte(passwords[user]), bcrypt.MinCost)
		f.err = cmp.Or(f.err, err)
		hashes += fmt.Sprintf("%s_PASSWORD: %q\n", strings.ToUpper(user), hash)
	}
	f.write("nats/passwords.conf", hashes)
	for _, user := range []string{"loginsvc", "provisioner", "restore"} {
		f.write(user+"/nats-ca.pem", certificate)
		f.write(user+"/nats-password", passwords[user])
	}

	adminToken, clientSecret := f.original("admin-token", password), f.original("keycloak-client-secret", password)
	for _, service := range []string{"loginsvc", "provisioner"} {
		f.write(service+"/admin-token", adminToken)
		f.write(service+"/keycloak-client-secret", clientSecret)
		f.write(service+"/crm-password", passwords["crm"])
	}
	f.write("loginsvc/secret-key", f.original("secret-key", seal.NewKey))
	f.write("keycloak/keycloak.env", fmt.Sprintf("ALICE_PASSWORD=%s\nKC_BOOTSTRAP_ADMIN_PASSWORD=%s\nIDSYNC_CLIENT_SECRET=%s",
		f.original("keycloak-password-alice", rand.Text), f.original("keycloak-password-admin", rand.Text), clientSecret))
	return f.err
}

func password() string { return rand.Text() + rand.Text() }

// folder writes nothing more after its first error.
type folder struct {
	dir string
	// group may read the services' copies.
	group int
	err   error
}

// original returns a secret that has been made before, or else makes it.
func (f *folder) original(name string, fresh func() string) string {
	path := filepath.Join(originals, name)
	kept, err := os.ReadFile(filepath.Join(f.dir, path))
	if !errors.Is(err, fs.ErrNotExist) {
		f.err = cmp.Or(f.err, err)
	}
	secret := strings.TrimSpace(string(kept))
	if secret == "" {
		secret = fresh()
		f.write(path, secret)
	} else {
		// The operator may have put it there.
		path = filepath.Join(f.dir, path)
		f.err = cmp.Or(f.err, restrict(filepath.Dir(path), 0o700, noGroup), restrict(path, 0o600, noGroup))
	}
	return secret
}

// write replaces a file whole, since a service may be reading it.
func (f *folder) write(name, text string) {
	if f.err != nil {
		return
	}
	group := f.group
	if filepath.Dir(name) == originals {
		group = noGroup
	}
	f.err = replace(filepath.Join(f.dir, name), strings.TrimSpace(text)+"\n", group)
}

func replace(path, text string, group int) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	// A volume is there already, and open to all.
	if err := restrict(dir, 0o750, group); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", []byte(text), 0o600); err != nil {
		return err
	}
	if err := restrict(path+".new", 0o640, group); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// restrict sets a mode, whose part for the group counts only when there is one.
func restrict(path string, mode fs.FileMode, group int) error {
	if group == noGroup {
		return os.Chmod(path, mode&0o700)
	}
	if err := os.Chown(path, -1, group); err != nil {
		return err
	}
	return os.Chmod(path, mode)
}
