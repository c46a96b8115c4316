package server

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/organization"
	"example.com/idsync/internal/web"
)

// catchUpTimeout bounds how long a sign-in waits for changes to organizations that another replica has answered for.
const catchUpTimeout = time.Second

// openOrganizations gives the stored organizations their secrets, which only a login service can open.
func (l *loginNode) openOrganizations(ctx context.Context) error {
	vault, err := organization.OpenVault(ctx, l.log, l.keys)
	if err != nil {
		return err
	}
	l.organizations.UseVault(vault)
	upkeep := &organization.Upkeep{
		Overlay: l.organizations, Users: l.users, Logger: l.logger, Report: l.reporter("organizations"),
		Keys: l.members.Agreement("sealing the organizations' secrets with the first key", settingKeys),
	}
	l.spawn(upkeep.Run)
	return nil
}

// catchUpOrganizations lets a sign-in or a SCIM request see every change to a stored organization that was
// answered before it. It costs a question to the broker, so requests that are plainly about the files skip it.
//
// If the broker does not answer, the request is marked as behind. SCIM then answers 503. A sign-in goes on, so that
// it can outlast an election. That is safe because the provisioner decides it under the latest organization.
func (n *node) catchUpOrganizations(r *http.Request) *http.Request {
	if !mayNameStored(n.Config(), r) {
		return r
	}
	if !n.log.Conn().IsConnected() {
		return web.MarkBehind(r, nats.ErrDisconnected)
	}
	ctx, cancel := context.WithTimeout(r.Context(), catchUpTimeout)
	defer cancel()
	if err := n.users.CatchUp(ctx); err != nil {
		return web.MarkBehind(r, err)
	}
	return r
}

// mayNameStored reports whether a request's answer may depend on a stored organization that has just changed.
func mayNameStored(cfg *config.Config, r *http.Request) bool {
	notInFiles := func(path string) bool {
		key, _, _ := strings.Cut(path, "/")
		return cfg.Organizations[key] == nil
	}
	switch route, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/"); route {
	case "login":
		return cfg.Organizations[r.URL.Query().Get("org")] == nil
	case "callback":
		return cfg.Providers[rest] == nil || cfg.HasStored()
	case "invitation":
		return true
	case "scim":
		return notInFiles(strings.TrimPrefix(rest, "v2/"))
	case "api":
		path, ok := strings.CutPrefix(rest, "v1/organizations/")
		return ok && notInFiles(path)
	}
	return false
}
