package console

import (
	"cmp"
	"net/http"
	"net/url"

	"example.com/idsync/internal/admin"
	"example.com/idsync/internal/admin/client"
	"example.com/idsync/internal/user"
	"example.com/idsync/internal/web"
)

type usersPage struct {
	admin.Page
	// Choices are offered while the organization is typed.
	Choices []admin.OrganizationSummary
	// Exact is set when a login or an id matched, and no search for the text was made.
	Exact bool
}

// users looks a login up first, which costs the same among a million users. A search for text reads on
// until it has a page, or the browser leaves.
func (v *visit) users() error {
	var choices admin.OrganizationPage
	if err := v.get(client.Path("organizations"), &choices); err != nil {
		return err
	}
	page, shown := usersPage{Choices: choices.Organizations}, view{Template: "users", Title: "Users", Section: "users"}
	if v.org = v.field("org"); v.org == "" && len(page.Choices) == 1 {
		v.org = page.Choices[0].Key
	}
	if text := v.field("q"); v.org != "" {
		found := &user.User{}
		if page.Exact = text != "" && v.field("all") == "" && v.get(v.orgPath("users", text), found) == nil; page.Exact {
			page.Users = []*user.User{found}
		} else if err := v.get(v.orgPath("users")+client.Query(map[string]string{
			"search": text, "status": v.field("status"), "after": v.field("after"), "limit": "50",
		}), &page.Page); err != nil {
			shown.Problem = v.problemOf(err)
		}
	}
	shown.Data = page
	return v.show(shown)
}

type userPage struct {
	User     *user.User
	Sessions []admin.Session
	// Link is one that has just been issued.
	Link *admin.Link
}

// user shows the present, from the projection and the sessions in memory. The past has a page of its own, since
// each fact is a read from the broker's disk.
func (v *visit) user() error {
	switch u, err := v.pathUser(); {
	case isNotFound(err):
		// A deleted user still has a timeline.
		return v.timeline()
	case err != nil:
		return err
	default:
		return v.showUser(u, nil)
	}
}

func (v *visit) showUser(u *user.User, issued *admin.Link) error {
	var live admin.Sessions
	if err := v.get(v.orgPath("sessions")+"?user="+url.QueryEscape(user.IDPrefix+u.ID), &live); err != nil {
		return err
	}
	return v.show(view{Template: "user", Title: u.Login, Section: "users", Data: userPage{u, live.Sessions, issued}})
}

// pathUser reads the user whom the path names. The pages name users by id, since a login may pass to someone else.
func (v *visit) pathUser() (*user.User, error) { return v.readUser(v.r.PathValue("user")) }

func (v *visit) readUser(id string) (u *user.User, err error) {
	err = v.get(v.orgPath("users", user.IDPrefix+id), &u)
	return u, err
}

func (v *visit) askToDelete() error {
	u, err := v.pathUser()
	if err != nil {
		return err
	}
	return v.show(view{Template: "delete", Title: "Delete " + u.Login + "?", Section: "users", Data: u})
}

func (v *visit) changeUser() error {
	u, err := v.pathUser()
	if err != nil {
		return err
	}
	var change admin.Change
	action, path := v.r.PathValue("action"), v.orgPath("users", user.IDPrefix+u.ID)
	switch action {
	case "disable", "enable", "password-link":
		err = v.api.Do(v.ctx, http.MethodPost, path+"/"+action, nil, &change)
	case "invitation":
		again := admin.Invitation{}
		again.Login = u.Login
		err = v.api.Do(v.ctx, http.MethodPost, v.orgPath("invitations"), again, &change)
	case "sign-out":
		err = v.api.Do(v.ctx, http.MethodDelete, path+"/sessions", nil, nil)
	case "delete":
		err = v.api.Do(v.ctx, http.MethodDelete, path, nil, &change)
	default:
		err = web.Fail(http.StatusNotFound, "not_found", "There is no such action.")
	}
	switch {
	case err != nil:
		return err
	case change.Link != nil:
		return v.showUser(u, change.Link)
	case change.Outcome == admin.Pending:
		action = "pending"
	}
	return v.goTo(link("organizations", v.org, "users", u.ID), action)
}

func (v *visit) askToInvite() error { return v.showInvitation(nil) }

func (v *visit) showInvitation(problem *web.Problem) error {
	org, err := v.readOrganization()
	if err != nil {
		return err
	}
	return v.show(view{Template: "invite", Title: "Invite someone to " + org.Name, Section: "users", Problem: problem})
}

func (v *visit) invite() error {
	var asked admin.Invitation
	asked.Profile = user.Profile{Email: v.field("email"), FirstName: v.field("firstName"), LastName: v.field("lastName")}
	asked.Login = cmp.Or(v.field("login"), asked.Profile.Email)
	var change admin.Change
	switch err := v.api.Do(v.ctx, http.MethodPost, v.orgPath("invitations"), asked, &change); {
	case err != nil:
		return v.showInvitation(v.problemOf(err))
	case change.Outcome == admin.Pending:
		return v.goTo(link("users")+"?org="+url.QueryEscape(v.org), "pending")
	}
	u, err := v.readUser(change.ID)
	if err != nil {
		return err
	}
	return v.showUser(u, change.Link)
}

func (v *visit) diagnose() error {
	shown := view{Template: "why", Title: "Why can’t this person sign in?", Section: "why"}
	if text := v.field("q"); text != "" {
		var diagnosis admin.Diagnosis
		if err := v.get(client.Path("diagnosis")+client.Query(map[string]string{"q": text, "organization": v.field("org")}), &diagnosis); err != nil {
			shown.Problem = v.problemOf(err)
		}
		shown.Data = diagnosis.Cases
	}
	return v.show(shown)
}
