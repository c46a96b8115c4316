package auth

import (
	"context"
	"net/http"
	"strconv"
	"strings"

	"example.com/idsync/internal/config"
	"example.com/idsync/internal/user"
)

// The header cache.
//
// A proxy calls /auth for every request, and the answer rarely changes. So the values of the identity headers
// are rendered once, into one string, which is kept with the session (Validator.IdentityHeaders) or with the
// cached bearer token (Guard.headersByToken). Each replica has its own copies.
//
// Nothing ever clears this cache. Instead, an entry records what it was made from, and each request checks that
// both are unchanged:
//
//   - The user version, a counter that the projection advances when it applies a fact about the user. The
//     version is read before the user, or a concurrent change could be cached as current.
//   - The organization's configuration, compared by pointer, since a changed organization is a new value.
//
// If either has changed, the request takes the slow path: it reads the user, checks their access, and renders
// the headers again.
//
// A session's entry also carries what one application's rule said, with its assertion (Guard.decide). A reload
// makes new values of all organizations and applications, so no assertion outlives a rotation of the keys.

const (
	// headerBudget is the room for header values. By default nginx reads 4 KiB of an answer's headers, and the
	// status line, the header names and the other headers need the rest.
	headerBudget = 4096 - 512
	// maxEmailBytes has room for the longest valid address with every byte escaped.
	maxEmailBytes = 3 * 254
)

// render returns the values of a user's identity headers, in the form that setIdentity reads.
func (g *Guard) render(ctx context.Context, org *config.Organization, u *user.User) (string, error) {
	email, err := g.emailOf(ctx, org, u)
	if err != nil {
		return "", err
	}
	return headersOf(u, email), nil
}

// headersOf returns the values of the identity headers, one on each line, and then the number of groups that did
// not fit. The values are escaped, so none contains a line break.
func headersOf(u *user.User, email user.Email) string {
	login, address, org := escape(u.Login, false), escape(email.Address, false), escape(u.Organization, false)
	if len(address) > maxEmailBytes {
		address = ""
	}
	var scratch [512]byte
	headers := scratch[:0]
	for _, value := range [...]string{u.ID, login, address, strconv.FormatBool(email.Verified && address != ""), org} {
		headers = append(append(headers, value...), '\n')
	}
	headers, omitted := appendGroups(headers, u.Groups, headerBudget)
	return string(strconv.AppendInt(append(headers, '\n'), int64(omitted), 10))
}

// nobody is headersOf for an anonymous request: no id, login or e-mail, "false" for verified, no organization or groups, and 0 omitted.
const nobody = "\n\n\nfalse\n\n\n0"

// These headers are in an answer of /auth only when they have a value.
const (
	groupsOmittedHeader = "X-Auth-Request-Groups-Omitted"
	assertionHeader     = "X-Auth-Request-Assertion"
	tokenHeader         = "X-Auth-Request-Token"
)

// pass is what a check that succeeds tells the application.
type pass struct{ headers, assertion, token string }

func (p pass) setHeaders(header http.Header) {
	setIdentity(header, p.headers)
	if p.assertion != "" {
		header[assertionHeader] = []string{p.assertion}
	}
	if p.token != "" {
		header[tokenHeader] = []string{p.token}
	}
}

// setIdentity sends every header even when it is empty, so that a proxy which copies them
// always replaces what a client sent under the same name.
func setIdentity(header http.Header, headers string) {
	// One allocation for all the values, and none to make the names canonical.
	values := make([]string, 6)
	for i, name := range [...]string{
		"X-Auth-Request-User", "X-Auth-Request-Preferred-Username", "X-Auth-Request-Email",
		"X-Auth-Request-Email-Verified", "X-Auth-Request-Organization", "X-Auth-Request-Groups",
	} {
		values[i], headers, _ = strings.Cut(headers, "\n")
		header[name] = values[i : i+1 : i+1]
	}
	if omitted := headers; omitted != "0" {
		header.Set(groupsOmittedHeader, omitted)
	}
	header["Cache-Control"] = noStore
}

var noStore = []string{"no-store"}

// appendGroups appends groups to list, with commas between them, as long as list stays within limit. It leaves
// out whole groups, because a name that is cut short could be another group's.
func appendGroups(list []byte, groups []string, limit int) (_ []byte, omitted int) {
	start := len(list)
	for _, group := range groups {
		separator := ""
		if len(list) > start {
			separator = ","
		}
		room := limit - len(list) - len(separator)
		// Escaping never shortens a name, so one that is too long already need not be escaped.
		if len(group) <= room {
			group = escape(group, true)
		}
		if len(group) > room {
			omitted++
			continue
		}
		list = append(append(list, separator...), group...)
	}
	return list, omitted
}

// escape percent-encodes what could break a header or be read as other text: "%", control
// characters, all beyond ASCII, a space at either end, and in a list the comma.
func escape(text string, inList bool) string {
	const hex = "0123456789ABCDEF"
	var escaped strings.Builder
	done := 0
	for i := range len(text) {
		c := text[i]
		if c < ' ' || c > '~' || c == '%' || c == ',' && inList || c == ' ' && (i == 0 || i == len(text)-1) {
			escaped.WriteString(text[done:i])
			escaped.Write([]byte{'%', hex[c>>4], hex[c&15]})
			done = i + 1
		}
	}
	if done == 0 {
		return text
	}
	escaped.WriteString(text[done:])
	return escaped.String()
}
