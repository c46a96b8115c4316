package web

import (
	"context"
	"net/http"
)

type behindKey struct{}

// MarkBehind returns r with the note that this replica may lack the latest change to a stored organization.
func MarkBehind(r *http.Request, cause error) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), behindKey{}, cause))
}

// Behind returns Unavailable for a request from MarkBehind, and otherwise nil. Ask it before saying that an
// organization, or something in it, does not exist.
func Behind(r *http.Request) error {
	if cause, ok := r.Context().Value(behindKey{}).(error); ok {
		return Unavailable(cause)
	}
	return nil
}
