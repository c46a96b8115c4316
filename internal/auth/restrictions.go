package auth

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/web"
)

// restrictions are the parameters of oauth2-proxy's /oauth2/auth. A user must match an entry of each list that is given.
type restrictions struct{ groups, emails, emailDomains []string }

// readRestrictions fills in the query's restrictions, and warns once of each parameter that it ignores.
func (g *Guard) readRestrictions(r *http.Request, q *query) error {
	for _, p := range q.others {
		known, err := q.restrictions.add(p.name, p.value)
		if err != nil {
			return err
		}
		if !known && g.warnedOfParameter.first(config.Quote(p.name)) {
			web.Logger(r).Warn("/auth ignores a parameter that it does not know", "parameter", config.Quote(p.name))
		}
	}
	return nil
}

// add takes one parameter of /auth that is not org, app or redirect. It reports whether the name is known.
func (r *restrictions) add(name, value string) (known bool, err error) {
	var list *[]string
	switch name {
	case "allowed_groups":
		list = &r.groups
	case "allowed_emails":
		list, value = &r.emails, lowerASCII(value)
	case "allowed_email_domains":
		list, value = &r.emailDomains, lowerASCII(value)
	default:
		return false, refuseIfRestriction(name)
	}
	before := len(*list)
	for entry := range strings.SplitSeq(value, ",") {
		if entry = strings.TrimSpace(entry); entry != "" {
			*list = append(*list, entry)
		}
	}
	if len(*list) == before {
		// An unset variable in the proxy's configuration must not let everyone in.
		return true, web.Fail(http.StatusForbidden, "invalid_query", "The parameter %s is empty. List who may pass, or leave it out.", name)
	}
	return true, nil
}

// restrictive matches the names by which other products, and people who guess, limit who may pass.
var restrictive = regexp.MustCompile(`^(org|app|aud|acr)|allow|deny|require|restrict|permi|whitelist|polic|rule|role|group|team|tenant|realm|organi[sz]ation|domain|mail|user|scope|claim|provider`)

// refuseIfRestriction returns an error for an unknown parameter whose author may believe that it keeps someone out.
func refuseIfRestriction(name string) error {
	lower := strings.ToLower(strings.TrimSpace(name))
	if len(lower) <= config.MaxKeyLength && !restrictive.MatchString(lower) && !isTypo(lower) {
		return nil
	}
	return web.Fail(http.StatusForbidden, "unknown_parameter",
		"The parameter %s looks like a restriction, which idsync cannot apply. It knows org, app, allowed_groups, allowed_emails, allowed_email_domains and redirect.",
		config.Quote(name)).Because(fmt.Errorf("/auth has no parameter %s; correct the proxy's query", config.Quote(name)))
}

// isTypo reports whether a name is a near miss of a known one. Typos in the allowed_ names all match restrictive.
func isTypo(name string) bool {
	letters := []byte(name)
	slices.Sort(letters)
	swapped := string(letters) == "gor" || string(letters) == "app"
	return swapped || config.Distance(name, "org") <= 1 || config.Distance(name, "app") <= 1 || config.Distance(name, "redirect") <= config.MaxTypo
}

// restrict returns an error unless the user meets the restrictions.
func (g *Guard) restrict(ctx context.Context, r restrictions, who *identified) error {
	if r.groups == nil && r.emails == nil && r.emailDomains == nil {
		return nil
	}
	u, err := g.activeUser(who.org, who.userID())
	if err != nil {
		return err
	}
	email, err := g.verifiedEmail(ctx, u)
	if err != nil {
		return web.Unavailable(err)
	}
	email = lowerASCII(email)
	switch {
	case r.groups != nil && !slices.ContainsFunc(r.groups, func(group string) bool { return slices.Contains(u.Groups, group) }),
		r.emails != nil && !slices.Contains(r.emails, email),
		r.emailDomains != nil && !slices.ContainsFunc(r.emailDomains, func(domain string) bool { return atDomain(email, domain) }):
		return errAccessDenied()
	}
	return nil
}

// atDomain follows oauth2-proxy: a leading "." or "*." takes in the subdomains too.
func atDomain(email, pattern string) bool {
	at := strings.LastIndexByte(email, '@')
	if at < 0 {
		return false
	}
	domain := email[at+1:]
	for _, wildcard := range []string{".", "*."} {
		if parent, ok := strings.CutPrefix(pattern, wildcard); ok {
			return parent != "" && (domain == parent || strings.HasSuffix(domain, "."+parent))
		}
	}
	return domain == pattern
}

// lowerASCII leaves other letters alone, because Unicode's folding would let a look-alike address match.
func lowerASCII(text string) string {
	return strings.Map(func(c rune) rune {
		if 'A' <= c && c <= 'Z' {
			return c + 'a' - 'A'
		}
		return c
	}, text)
}
