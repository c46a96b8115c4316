package login

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/events"
	"example.com/idsync/internal/oidc"
	"example.com/idsync/internal/web"
)

// The error codes that errorActions or the metric depend on. Each code has its text in pages/texts.json.
const (
	codeExpired               = "sign_in_expired"
	codeCancelled             = "sign_in_cancelled"
	codeNotServed             = "application_not_served"
	codeNoProvider            = "no_provider"
	codeInvitationInterrupted = "invitation_interrupted"
	codeInvitationInvalid     = string(events.ReasonInvitationInvalid)
)

const noAttempt = "The sign-in has expired, is finished, or began in another browser."

func errUnreadable() error {
	return web.Fail(http.StatusBadRequest, "bad_request", "The parameters cannot be read.")
}

func errUnknownOrganization() error {
	return web.Fail(http.StatusNotFound, string(events.ReasonUnknownOrganization), "There is no such organization.")
}

func errUnknownApplication() error {
	return web.Fail(http.StatusNotFound, "unknown_application", "There is no such application.")
}

func errUnknownProvider() error {
	return web.Fail(http.StatusNotFound, string(events.ReasonUnknownProvider), "The organization has no such provider.")
}

// unlessBehind replaces an error that says "there is no such thing" when this replica may not know of it yet.
func unlessBehind(r *http.Request, err error) error {
	if err != nil && problemOf(err).Status == http.StatusNotFound {
		return cmp.Or(web.Behind(r), err)
	}
	return err
}

func errNotServed() error {
	return web.Fail(http.StatusForbidden, codeNotServed, "The application does not serve the organization.")
}

func errNoProvider() error {
	return web.Fail(http.StatusForbidden, codeNoProvider, "None of the organization's providers is switched on.")
}

func errExpired() error {
	return web.Fail(http.StatusBadRequest, codeExpired, noAttempt)
}

func errLoggedOut(cause error) error {
	return web.Fail(http.StatusBadRequest, codeExpired, "The provider ended its session during the sign-in.").Because(cause)
}

func errInvitationInterrupted() error {
	return web.Fail(http.StatusBadRequest, codeInvitationInterrupted, noAttempt)
}

func errInvitationInvalid() error {
	return web.Fail(http.StatusGone, codeInvitationInvalid, "The invitation is unknown, has expired or was accepted already.")
}

func errWrongCallback(p *config.Provider) error {
	return providerFailure(p, fmt.Errorf("%w: the answer came to another provider's redirect URI", oidc.ErrInvalidToken))
}

// providerFailure turns an error of oidc.Client into one for a page. What the provider said goes to the log
// only.
func providerFailure(p *config.Provider, err error) error {
	status, code := http.StatusBadRequest, "provider_answer_invalid"
	switch {
	case errors.Is(err, oidc.ErrDenied):
		status, code = http.StatusForbidden, codeCancelled
	case errors.Is(err, oidc.ErrLoginRequired):
		code = codeExpired
	case errors.Is(err, oidc.ErrUnavailable):
		status, code = http.StatusServiceUnavailable, "provider_unavailable"
	case errors.Is(err, oidc.ErrMisconfigured):
		status, code = http.StatusBadGateway, "provider_misconfigured"
	}
	return &web.Error{Status: status, Code: code, Cause: fmt.Errorf("provider %s: %w", p.Key, err)}
}

// refusal returns the error for a person who has authenticated but is denied access.
func refusal(reason events.Reason, cause error) error {
	return &web.Error{Status: http.StatusForbidden, Code: string(reason), Cause: cause}
}

func problemOf(err error) *web.Error {
	if problem, ok := errors.AsType[*web.Error](err); ok {
		return problem
	}
	return &web.Error{Status: http.StatusInternalServerError, Code: "internal", Cause: err}
}
