package console

import (
	"net/http"
	"slices"
	"time"

	"example.com/idsync/internal/admin"
	"example.com/idsync/internal/admin/client"
	"example.com/idsync/internal/user"
	"example.com/idsync/internal/web"
)

type timelinePage struct {
	admin.History
	// User is nil for one who is deleted, or who did not exist at the time that was asked for.
	User *user.User
	// At is zero for the present.
	At time.Time
}

// timeline shows each change to a user, the newest first, and how they were at the time in the parameter at.
func (v *visit) timeline() (err error) {
	var page timelinePage
	if page.At, err = parseTime(v.field("at")); err != nil {
		return err
	}
	path := v.orgPath("users", user.IDPrefix+v.r.PathValue("user"))
	if err := v.get(path+"/history", &page.History); err != nil {
		return err
	}
	slices.Reverse(page.Entries)
	title := "Deleted user"
	if !page.At.IsZero() {
		title, path = "No user at that time", path+client.Query(map[string]string{"at": page.At.Format(time.RFC3339Nano)})
	}
	if err := v.get(path, &page.User); err != nil && !isNotFound(err) {
		return err
	}
	if page.User != nil {
		title = "Timeline of " + page.User.Login
	}
	return v.show(view{Template: "timeline", Title: title, Section: "users", Data: page})
}

// parseTime reads what a link or a browser's field for a date and time gives. The latter has no zone, and means UTC.
func parseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339Nano, "2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if t, err := time.Parse(layout, text); err == nil || text == "" {
			return t, nil
		}
	}
	return time.Time{}, web.Fail(http.StatusBadRequest, "invalid", "A time must be written as 2026-03-01T09:30.")
}
