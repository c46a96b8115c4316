package login

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/web"
	"example.com/idsync/internal/web/apphost"
	"example.com/idsync/internal/web/page"
)

const (
	promptLogin = "login"
	// maxTyped is the length of the longest e-mail address.
	maxTyped = 254
)

// start serves /login. It asks for what is missing: first the organization, then a provider or a password.
func (s *Service) start(f *flow) error {
	if apphost.Of(f.r) != nil {
		return s.beginHandoff(f)
	}
	if err := f.readParameters(); err != nil {
		return err
	}
	typed, hint := f.typed("org"), f.typed("login_hint")
	org := f.cfg.FindOrganization(typed)
	switch {
	case typed == "":
		org = f.onlyOrganization()
	case org == nil:
		hint = typed
	}
	routed, routedProvider := f.cfg.RouteEmail(hint)
	if org = cmp.Or(org, routed); org == nil && typed == "" {
		org = cmp.Or(f.organizationOfIssuer(), s.signedInOrganization(f))
	}
	if org == nil {
		return s.askOrganization(f, typed)
	}
	if err := f.setOrganization(org); err != nil {
		return err
	}
	key := cmp.Or(f.r.FormValue("provider"), f.providerOfIssuer(org))
	if done, err := s.skipIfSignedIn(f, key); done || err != nil {
		return err
	}
	if key == "" && routed == org && f.cfg.ProviderOf(org, routedProvider) != nil {
		key = routedProvider
	}
	return s.askCredentials(f, key, hint)
}

// readParameters takes app, return_to, prompt and the challenge of a hand-off from the request.
func (f *flow) readParameters() error {
	// Refuse a form that cannot be parsed: the parameter that is lost could be one that restricts the sign-in.
	if err := f.r.ParseForm(); err != nil {
		return errUnreadable()
	}
	f.promptLogin = f.r.FormValue("prompt") == promptLogin
	if err := f.setDestination(f.r.FormValue("app"), returnToOf(f.r)); err != nil {
		return err
	}
	return f.setChallenge(f.r.FormValue(challengeParameter))
}

// typed returns a short text field of the form, trimmed and cut to maxTyped bytes.
func (f *flow) typed(name string) string {
	value := strings.TrimSpace(f.r.FormValue(name))
	return strings.ToValidUTF8(value[:min(len(value), maxTyped)], "")
}

// askOrganization shows the page that asks for the organization. It has a text field and no list, because the
// names of the customers are confidential.
func (s *Service) askOrganization(f *flow, typed string) error {
	if err := web.Behind(f.r); err != nil && typed != "" {
		return err
	}
	kept := url.Values{"provider": {f.typed("provider")}, "iss": {f.typed("iss")}}
	form := struct{ Action, Typed, Problem string }{Action: f.link("/login", kept), Typed: typed}
	status := http.StatusOK
	switch {
	case strings.Contains(typed, "@"):
		status, form.Problem = http.StatusNotFound, "organization.unknownDomain"
	case typed != "":
		status, form.Problem = http.StatusNotFound, "organization.unknown"
	case f.r.Method == http.MethodPost:
		status, form.Problem = http.StatusBadRequest, "organization.missing"
	}
	return s.pages.Show(f.w, f.r, page.View{Template: "organization", Title: "signIn.title", Status: status, Data: form})
}

// skipIfSignedIn sends a person who is signed in already to their destination, and reports whether it did. It
// does not if the request has prompt=login or names another provider than their session's.
func (s *Service) skipIfSignedIn(f *flow, provider string) (done bool, err error) {
	if f.promptLogin || f.isForConsole() {
		return false, nil
	}
	caller, err := s.parts.Guard.SessionIn(f.r, f.org.Key)
	if refusal, ok := errors.AsType[*web.Error](err); ok && refusal.Status < http.StatusInternalServerError {
		return false, nil
	}
	if err != nil || provider != "" && provider != caller.Session.Provider {
		return false, err
	}
	return true, s.sendSignedInOn(f, caller)
}

// askCredentials goes to the provider if only one is in question, and otherwise shows the choice.
func (s *Service) askCredentials(f *flow, key, hint string) error {
	offered := f.cfg.ProvidersOf(f.org)
	if key != "" {
		offered = []*config.Provider{f.cfg.ProviderOf(f.org, key)}
	}
	switch {
	case len(offered) == 0:
		return errNoProvider()
	case offered[0] == nil:
		return errUnknownProvider()
	case len(offered) == 1 && offered[0].Type == config.OpenIDConnect:
		return s.begin(f, offered[0], hint)
	}
	return s.showChoice(f, http.StatusOK, offered, hint, "")
}

// choice is the page with the provider buttons and the password form.
type choice struct {
	Buttons []button
	// PasswordAction is empty when the page has no password form.
	PasswordAction string
	Login, Problem string
	// OtherWays and OtherOrganization are links, and empty when there are none.
	OtherWays, OtherOrganization string
}

type button struct{ Name, URL string }

func (s *Service) showChoice(f *flow, status int, offered []*config.Provider, login, problem string) error {
	c := choice{Login: login, Problem: problem}
	for _, p := range offered {
		if p.Type == config.Local {
			c.PasswordAction = f.link("/login/password", nil)
			continue
		}
		with := url.Values{"provider": {p.Key}}
		// After a failed attempt, login is what the person typed. It could be their password, so no provider
		// gets it.
		if problem == "" {
			with.Set("login_hint", login)
		}
		c.Buttons = append(c.Buttons, button{p.Name, f.link("/login", with)})
	}
	if len(offered) < len(f.cfg.ProvidersOf(f.org)) {
		c.OtherWays = f.link("/login", nil)
	}
	if f.onlyOrganization() == nil {
		c.OtherOrganization = f.otherOrganization().URL
	}
	return s.pages.Show(f.w, f.r, page.View{Template: "choice", Title: "signIn.title", Status: status, Organization: f.org, Data: c})
}
