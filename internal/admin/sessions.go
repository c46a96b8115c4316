package admin

import (
	"net/http"

	"example.com/idsync/internal/events"
	"example.com/idsync/internal/session"
	"example.com/idsync/internal/web"
)

// sessionsOf returns the live sessions of a user, or of the whole organization if name is empty.
func (c *call) sessionsOf(name string) ([]*session.Session, error) {
	if err := c.Sessions.Sync(c.ctx); err != nil {
		return nil, web.Unavailable(err)
	}
	if name == "" {
		return c.Sessions.OfOrganization(c.org), nil
	}
	u, err := c.find(c.Users.Reader, name)
	if err != nil {
		return nil, err
	}
	return c.Sessions.OfUser(c.org, u.ID), nil
}

func (c *call) listSessions() error {
	q := c.query("user")
	if q.err != nil {
		return q.err
	}
	live, err := c.sessionsOf(q.Get("user"))
	if err != nil {
		return err
	}
	list := make([]Session, 0, len(live))
	for _, s := range live {
		u, err := c.Users.User(c.org, s.UserID)
		if err != nil {
			return err
		}
		if u != nil {
			list = append(list, Session{
				ID: s.ID, User: u.ID, Login: u.Login, Provider: s.Provider, Application: s.Application, Device: s.Device,
				CreatedAt: s.CreatedAt, LastSeen: s.LastSeen, ExpiresAt: s.ExpiresAt,
			})
		}
	}
	return c.answer(Sessions{list})
}

// endSessions ends the path's session, or those of its user, or else all of its organization.
func (c *call) endSessions() error {
	live, err := c.sessionsInPath()
	if err != nil {
		return err
	}
	if err := c.Sessions.End(c.ctx, c.origin(), events.EndedByOperator, live...); err != nil {
		return web.Unavailable(err)
	}
	return c.answer(Ended{len(live)})
}

func (c *call) sessionsInPath() ([]*session.Session, error) {
	id := c.r.PathValue("session")
	if id == "" {
		return c.sessionsOf(c.r.PathValue("user"))
	}
	if err := c.Sessions.Sync(c.ctx); err != nil {
		return nil, web.Unavailable(err)
	}
	live := c.Sessions.WithID(c.org, id)
	if len(live) == 0 {
		return nil, web.Fail(http.StatusNotFound, "unknown_session", "%s has no live session %q.", c.org, id)
	}
	return live, nil
}
