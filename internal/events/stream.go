package events

import (
	"fmt"
	"strings"
)

// Stream is the JetStream name of one of the two event streams.
type Stream string

const (
	// Activity holds what happened and what is asked for, for a limited time.
	Activity Stream = "IDENTITY_ACTIVITY"
	// Users holds the facts that every user database is built from, for ever.
	Users Stream = "IDENTITY_USERS"
)

// Label returns the stream's name for operators and receivers: "users" or "activity".
func (s Stream) Label() string {
	if s == Users {
		return "users"
	}
	return "activity"
}

// Subject returns the NATS subject of an organization's events of one type.
// An empty organization or type becomes a wildcard.
func (s Stream) Subject(organization string, t Type) string {
	prefix := "identity.activity."
	if s == Users {
		prefix = "identity.users."
	}
	return prefix + tokenOrWildcard(organization) + "." + tokenOrWildcard(string(t))
}

// NATSSubject returns the subject that the event is published on.
func (e *Event) NATSSubject() string { return e.Type().Stream().Subject(e.Organization, e.Type()) }

func tokenOrWildcard(text string) string {
	if text == "" {
		return "*"
	}
	return Token(text)
}

// Token makes one subject token of any text: what is not a letter, a digit, "-" or "_" is
// percent-encoded, so that no name can add a level or a wildcard.
func Token(text string) string {
	var token strings.Builder
	for _, c := range []byte(text) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '_' {
			token.WriteByte(c)
		} else {
			fmt.Fprintf(&token, "%%%02X", c)
		}
	}
	return token.String()
}
