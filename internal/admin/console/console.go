// Package console has the operator's pages, at /console on the admin listener. They decide nothing: each
// calls the admin API as the person who is looking, and shows the answer.
//
// Start with the routes in console.go. entry.go says who may enter, and render.go draws a page.
package console

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"example.com/idsync/internal/admin"
	"example.com/idsync/internal/admin/access"
	"example.com/idsync/internal/admin/client"
	"example.com/idsync/internal/auth"
	"example.com/idsync/internal/config"
	"example.com/idsync/internal/seal"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/web"
	"example.com/idsync/internal/web/apphost"
)

const root = config.ConsolePath

// Options is what a Console needs.
type Options struct {
	Config   *config.Live
	Keys     *seal.Keyring
	Sessions *session.Store
	Guard    *auth.Guard
	Tokens   *admin.Tokens
	// API has the admin routes. Public has the login service's, of which the console borrows the hand-off and the stylesheet.
	API, Public *http.ServeMux
}

// Console serves every path under /console.
type Console struct {
	o      Options
	routes *http.ServeMux
}

// New returns a Console, and adds the route that issues its one-time links to the API.
func New(o Options) *Console {
	c := &Console{o: o, routes: http.NewServeMux()}
	o.API.Handle("POST /admin/v1/console-links", web.API(c.issueLink))
	c.routes.Handle("GET "+root+"/static/", http.StripPrefix(root, http.FileServerFS(files)))
	for _, route := range []string{"/assets/{name}", "/handoff", "/handoff/start", "/login"} {
		c.routes.HandleFunc("GET "+root+route, c.borrow)
	}
	c.routes.Handle("GET "+root+"/enter", c.open(c.enter))
	c.routes.Handle("POST "+root+"/leave", c.open(c.leave))

	const org = "/organizations/{org}"
	const user = org + "/users/{user}"
	for pattern, page := range map[string]func(*visit) error{
		"GET ":                  (*visit).overview,
		"GET /{$}":              (*visit).overview,
		"GET /why":              (*visit).diagnose,
		"GET /events":           (*visit).events,
		"GET /webhooks":         (*visit).webhooks,
		"POST /webhooks/{name}": (*visit).orderWebhook,

		"GET /organizations":          (*visit).organizations,
		"POST /organizations":         (*visit).createOrganization,
		"GET " + org:                  (*visit).organization,
		"GET " + org + "/edit":        (*visit).editOrganization,
		"POST " + org + "/edit":       (*visit).previewOrganization,
		"POST " + org + "/save":       (*visit).saveOrganization,
		"POST " + org + "/setup-link": (*visit).changeSetupLink,

		"POST " + org + "/providers/{provider}/tests":       (*visit).startTest,
		"GET " + org + "/providers/{provider}/tests/{test}": (*visit).test,

		"GET /users":                 (*visit).users,
		"GET " + user:                (*visit).user,
		"GET " + user + "/timeline":  (*visit).timeline,
		"GET " + user + "/delete":    (*visit).askToDelete,
		"POST " + user + "/{action}": (*visit).changeUser,
		"GET " + org + "/invite":     (*visit).askToInvite,
		"POST " + org + "/invite":    (*visit).invite,
		"GET " + org + "/import":     (*visit).askToImport,
		"POST " + org + "/import":    (*visit).importUsers,
	} {
		method, path, _ := strings.Cut(pattern, " ")
		c.routes.Handle(method+" "+root+path, c.guarded(page))
	}
	c.routes.Handle(root+"/", c.guarded(func(*visit) error {
		return web.Fail(http.StatusNotFound, "not_found", "There is no page at this address.")
	}))
	return c
}

func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) { c.routes.ServeHTTP(w, r) }

// borrow has the login service answer, as it does on an application's own host.
func (c *Console) borrow(w http.ResponseWriter, r *http.Request) {
	cfg := c.o.Config.Get()
	host := &apphost.Host{URL: &url.URL{Path: root}}
	if app := cfg.Console.Application; app != nil {
		host = &apphost.Host{URL: app.SSOURL, Applications: []*config.Application{app}}
	}
	host.Serve(w, r, cfg, c.o.Public)
}

// visit is one request for a page.
type visit struct {
	w   http.ResponseWriter
	r   *http.Request
	ctx context.Context
	cfg *config.Config
	// org is the key in the path, if it has one.
	org string
	// who and api are zero until the visitor is known.
	who visitor
	api *client.Client
}

// open serves a page that needs no visitor. It refuses a form from any other origin.
func (c *Console) open(page func(*visit) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := &visit{w: w, r: r, ctx: r.Context(), cfg: c.o.Config.Get(), org: r.PathValue("org")}
		err := v.checkRequest()
		if err == nil {
			err = page(v)
		}
		if err != nil {
			v.fail(err)
		}
	})
}

func (v *visit) checkRequest() error {
	if v.cfg.AdminToken == "" {
		return web.Fail(http.StatusForbidden, "admin_off", "The admin API is off, and with it the console. Set `idsync.admin.token` to turn it on.")
	}
	var guard http.CrossOriginProtection
	// An older browser sends only Origin, which is compared with a Host that the proxy may have changed.
	if u := v.cfg.Console.URL; u != nil {
		if err := guard.AddTrustedOrigin(u.Scheme + "://" + u.Host); err != nil {
			return err
		}
	}
	if guard.Check(v.r) != nil {
		return web.Fail(http.StatusForbidden, "cross_origin", "The form was sent from another site, so nothing was changed.")
	}
	return nil
}

// guarded serves a page to someone who may enter, with an API client that has their rights and no more.
func (c *Console) guarded(page func(*visit) error) http.Handler {
	return c.open(func(v *visit) (err error) {
		if v.who, err = c.identify(v); isUnknown(err) {
			return v.sendToSignIn()
		} else if err != nil {
			return err
		}
		v.api = client.InProcess(web.API(func(w http.ResponseWriter, r *http.Request) (err error) {
			who := v.who
			// A form that is held back, or a long import, must not outlast the visitor's rights.
			if r.Method != http.MethodGet {
				if who, err = c.identify(v); err != nil {
					return err
				}
			}
			return access.Serve(c.o.API, who.Caller, w, r)
		}))
		return page(v)
	})
}

func (v *visit) get(path string, result any) error {
	return v.api.Do(v.ctx, http.MethodGet, path, nil, result)
}

// orgPath returns the API's path of something below the visit's organization.
func (v *visit) orgPath(segments ...string) string {
	return client.Path("organizations", v.org) + client.Segments(segments...)
}

// link returns the address of a page.
func link(segments ...string) string {
	var path strings.Builder
	path.WriteString(root)
	for _, segment := range segments {
		path.WriteString("/" + url.PathEscape(segment))
	}
	return path.String()
}

// goTo ends a form's request. done is a key of notices.
func (v *visit) goTo(address, done string) error {
	if done != "" {
		separator := "?"
		if strings.Contains(address, "?") {
			separator = "&"
		}
		address += separator + "done=" + done
	}
	v.w.Header().Set("Cache-Control", "no-store")
	http.Redirect(v.w, v.r, address, http.StatusSeeOther)
	return nil
}
