package user

import (
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
)

// Status says whether a user may sign in.
type Status string

// The statuses of a user.
const (
	Active   Status = "active"
	Disabled Status = "disabled"
	Invited  Status = "invited"
)

// Block records who disabled a user, which decides who may enable them again.
type Block string

// The sources of a block.
const (
	BlockedByOperator Block = "operator"
	BlockedBySCIM     Block = "scim"
)

// LocalProvider is the key of the built-in provider for passwords, which need not be defined in the
// configuration.
const LocalProvider = "local"

// Identity names a person at one provider. Within an organization it belongs to one user at most.
type Identity struct {
	// Provider is the provider's key in the configuration.
	Provider string `json:"provider"`
	// Subject is empty until the person is known: before an invitation is accepted, for example.
	// With a local provider it is the user's id.
	Subject string `json:"subject"`
	// Issuer is the provider's issuer when the identity was bound. If the key is later pointed at another
	// issuer, someone with the same subject there does not get this account. It is empty for a local provider.
	Issuer string `json:"issuer,omitempty"`
	// Tenant is Entra's tid, and empty at every other provider.
	Tenant string `json:"tenant,omitempty"`
}

// SamePerson reports whether two identities name the same person, even under different provider keys. Entra
// identities are compared by tenant, because a person has the same subject under each of its issuers.
func (i Identity) SamePerson(other Identity) bool {
	if i.Tenant != "" && other.Tenant != "" {
		return i.Subject == other.Subject && i.Tenant == other.Tenant
	}
	return i.Subject == other.Subject && i.Issuer == other.Issuer
}

// User is one person in one organization.
type User struct {
	ID           string `json:"id"`
	Organization string `json:"organization"`
	Identity
	Login   string  `json:"login"`
	Status  Status  `json:"status"`
	Profile Profile `json:"profile"`
	Address Address `json:"address"`
	// Groups is the sorted union of the user's own groups and their SCIM groups.
	// Change it through SetOwnGroups, Join and Leave.
	Groups     []string          `json:"groups"`
	Attributes map[string]string `json:"attributes"`
	CustomerNo string            `json:"customerNo,omitempty"`
	Version    int64             `json:"version"`
	CreatedAt  time.Time         `json:"createdAt"`
	UpdatedAt  time.Time         `json:"updatedAt"`

	DisabledBy Block `json:"disabledBy,omitempty"`
	// Links are the same person's identities at the organization's other Entra providers.
	Links []Identity `json:"links,omitempty"`
	// MatchKey is the value by which a sign-in is matched to a pushed user, where SCIM does not match by the
	// subject.
	MatchKey string `json:"matchKey,omitempty"`
	// SCIM is nil until a provider has pushed the user.
	SCIM        *SCIM        `json:"scim,omitempty"`
	Memberships []Membership `json:"memberships,omitempty"`
	// PushedAs is the id of a second user for the same person, whom SCIM pushed before this user's match key was
	// known.
	PushedAs string `json:"pushedAs,omitempty"`
	// TrustedEmail is the last address from a provider, SCIM or an operator. It is kept while the profile's
	// address is marked as unverified, as it is after the user's own edit. Read it through Trusted.
	TrustedEmail *Email `json:"trustedEmail,omitempty"`
	// ClaimsAsOf is the time of the claims that last changed the user. Read it through ClaimsTime.
	ClaimsAsOf time.Time `json:"claimsAsOf,omitzero"`
}

// SCIM is what a provider's SCIM client knows a user by.
type SCIM struct {
	UserName   string `json:"userName"`
	ExternalID string `json:"externalId,omitempty"`
	// Inactive is the client's own active flag, negated. An operator's block does not show here.
	Inactive bool `json:"inactive,omitempty"`
	// Deleted hides the user from SCIM after a delete that the policy turned into a block.
	Deleted bool `json:"deleted,omitempty"`
	// Extra holds the supported attributes that have no place in Profile or Address, by SCIM path.
	Extra map[string]string `json:"extra,omitempty"`
}

// IDLength is that of every valid id.
const IDLength = 36

// NewID returns a fresh id. Ids are UUIDv7, so they sort by the time of creation.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

// ValidID reports whether id is a UUID in its canonical form.
func ValidID(id string) bool {
	parsed, err := uuid.Parse(id)
	return err == nil && parsed.String() == id
}

// Identities returns the user's own identity, followed by the linked ones.
func (u *User) Identities() []Identity { return append([]Identity{u.Identity}, u.Links...) }

// IdentityAt returns the user's identity at a provider.
func (u *User) IdentityAt(provider string) (Identity, bool) {
	if u.Provider == provider {
		return u.Identity, true
	}
	for _, link := range u.Links {
		if link.Provider == provider {
			return link, true
		}
	}
	return Identity{}, false
}

// InSCIM reports whether the user's provider sees them through SCIM.
func (u *User) InSCIM() bool { return u.SCIM != nil && !u.SCIM.Deleted }

// ClaimsTime returns the time before which a token's claims are too old to change the user. If ClaimsAsOf is not
// set, it is the time of the user's last change, less the allowed clock skew.
func (u *User) ClaimsTime(skew time.Duration) time.Time {
	if u.ClaimsAsOf.IsZero() {
		return u.UpdatedAt.Add(-skew)
	}
	return u.ClaimsAsOf
}

// DropBookkeeping removes the fields that idsync keeps for its own decisions. Call it before showing users their
// own record, since those fields may repeat a hidden one.
func (u *User) DropBookkeeping() {
	u.SCIM, u.MatchKey, u.Memberships, u.PushedAs, u.TrustedEmail, u.ClaimsAsOf = nil, "", nil, "", nil, time.Time{}
}

// Clone returns a copy that shares nothing with u. Its groups and attributes are never nil,
// so they are never null in JSON.
func (u *User) Clone() User {
	c := *u
	c.Groups = append([]string{}, u.Groups...)
	c.Attributes = make(map[string]string, len(u.Attributes))
	maps.Copy(c.Attributes, u.Attributes)
	c.Links = slices.Clone(u.Links)
	c.Memberships = slices.Clone(u.Memberships)
	if u.Profile.EmailVerified != nil {
		c.Profile.EmailVerified = new(*u.Profile.EmailVerified)
	}
	if u.TrustedEmail != nil {
		c.TrustedEmail = new(*u.TrustedEmail)
	}
	if u.SCIM != nil {
		c.SCIM = new(*u.SCIM)
		c.SCIM.Extra = maps.Clone(u.SCIM.Extra)
	}
	return c
}
