package auth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/projection"
	"example.com/idsync/internal/user"
	"example.com/idsync/internal/web"
)

const (
	maxDecisions     = 200_000
	codeAccessDenied = "access_denied"
)

func errAccessDenied() *web.Error {
	return web.Fail(http.StatusForbidden, codeAccessDenied, "The user may not use this application.")
}

// isDenial reports whether err says that a rule or a restriction keeps an identified user out.
func isDenial(err error) bool {
	failure, ok := errors.AsType[*web.Error](err)
	return ok && failure.Code == codeAccessDenied
}

// decisionKey has the user's id as an array and not as a string, which saves each look-up a cache miss.
type decisionKey struct {
	userID      [user.IDLength]byte
	application string
}

// decision is what one application makes of one version of a user.
type decision struct {
	// counters show, without a look-up, whether the user may have changed since the decision.
	counters projection.UserVersion
	// version is the user's Version that was decided on.
	version int64
	// A change of the configuration makes a new organization and application.
	org *config.Organization
	app *config.Application

	// refusal is nil if the application's rule lets the user in.
	refusal *web.Error
	// assertion is empty until a check has asked for it. It is reused until renewAt.
	assertion string
	renewAt   time.Time
}

// decide applies an application's rule, and returns the assertion if signed is set. While the user
// and the configuration are unchanged, it neither evaluates nor signs again.
func (g *Guard) decide(ctx context.Context, cfg *config.Config, app *config.Application, who *identified, signed bool) (assertion string, err error) {
	if app == nil || app.Rule == nil && !signed {
		return "", nil
	}
	// The session carries one application's decision with its cached headers. That spares most checks the look-up
	// below, whose cache misses cost a twentieth of a request.
	cached, now := *who.session.IdentityHeaders(), time.Now()
	valid, last := cached.Valid(who.org), cached.Passed
	fresh := valid && now.Unix() < last.Until
	switch {
	case fresh && last.Application == app && !signed:
		return "", nil
	case fresh && last.Application == app && last.Assertion != "":
		return last.Assertion, nil
	}
	d, err := g.decision(ctx, cfg, app, who, signed)
	switch {
	case err != nil:
		return "", err
	case d.refusal != nil:
		return "", d.refusal
	case signed:
		cached.Passed = projection.Passed{Application: app, Assertion: d.assertion, Until: d.renewAt.Unix()}
	default:
		cached.Passed = projection.Passed{Application: app, Until: now.Add(assertionReuse).Unix()}
	}
	// Another application's entry stays until it expires. Otherwise two applications that are used by turns would
	// take the write lock of all sessions in every check.
	if valid && (!fresh || last.Application == app) && now.Unix() < cached.Passed.Until {
		who.session.SetIdentityHeaders(cached)
	}
	return cached.Passed.Assertion, nil
}

// decision returns one that is true of the user now, with a current assertion if signed is set.
func (g *Guard) decision(ctx context.Context, cfg *config.Config, app *config.Application, who *identified, signed bool) (decision, error) {
	key, userID := decisionKey{application: app.Key}, who.userID()
	copy(key.userID[:], userID)
	// Get would take the write lock and reorder a list on every request. A decision that is dropped too soon is only made again.
	d, _ := g.decisions.Peek(key)
	if d.org != who.org || d.app != app {
		d = decision{org: who.org, app: app}
	}
	if d.version == 0 || !d.counters.Current() || signed && d.needsSignature() {
		if err := g.update(ctx, cfg, &d, userID, signed); err != nil {
			return decision{}, err
		}
		g.decisions.Add(key, d)
	}
	return d, nil
}

func (d *decision) needsSignature() bool { return d.refusal == nil && !time.Now().Before(d.renewAt) }

// update makes a decision true of the user as they are now.
func (g *Guard) update(ctx context.Context, cfg *config.Config, d *decision, userID string, signed bool) error {
	// Read the counters before the user, or a concurrent change could be cached as current.
	d.counters = g.o.Users.UserVersion(userID)
	u, err := g.activeUser(d.org, userID)
	if err != nil {
		return err
	}
	if u.Version != d.version {
		email, err := g.verifiedEmail(ctx, u)
		if err != nil {
			return web.Unavailable(err)
		}
		d.version, d.refusal = u.Version, applyRule(cfg, d.app, u, email)
		d.assertion, d.renewAt = "", time.Time{}
	}
	if signed && d.needsSignature() {
		now := time.Now()
		email, err := g.emailOf(ctx, d.org, u)
		if err == nil {
			d.assertion, err = g.sign(cfg, d.app, u, email, now)
		}
		if err != nil {
			return web.Unavailable(err)
		}
		// Without its monotonic reading, the time follows the clock that exp is compared with.
		d.renewAt = now.Add(assertionReuse).Round(0)
	}
	return nil
}

// activeUser refuses a user who has been disabled or deleted since the request was identified.
func (g *Guard) activeUser(org *config.Organization, id string) (*user.User, error) {
	switch u, err := g.o.Users.User(org.Key, id); {
	case err != nil:
		return nil, web.Unavailable(err)
	case u == nil || u.Status != user.Active:
		return nil, errAccessDenied()
	default:
		return u, nil
	}
}

// applyRule returns nil only if the application has no rule, or it gives true.
func applyRule(cfg *config.Config, app *config.Application, u *user.User, verifiedEmail string) *web.Error {
	if app.Rule == nil {
		return nil
	}
	// A rule must not read a field that the user can edit. The configuration's validation checks that too, but not for
	// the provider of an organization that was stored later.
	for _, field := range app.Rule.Reads() {
		if cfg.FieldMode(u.Provider, field) == config.ReadWrite {
			return errAccessDenied().Because(fmt.Errorf("application %q: the rule reads user.%s, which the users of provider %q can edit", app.Key, field.Path(), u.Provider))
		}
	}
	switch allowed, err := app.Rule.Allows(u, verifiedEmail); {
	case err != nil:
		return errAccessDenied().Because(fmt.Errorf("application %q: %w", app.Key, err))
	case !allowed:
		return errAccessDenied()
	}
	return nil
}
