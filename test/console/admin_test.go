package console

import (
	"slices"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
)

// administer covers roles, a sign-in link, an S3 key and a vote. The story has members.
func (s site) administer(t *testing.T) {
	b := s.signIn(t, "admin@org3", "admin/roles")
	b.click("Set up the recovery role", "Set up", "Add a member to role:recovery@org3")
	b.set("Member", "user1@org3")
	b.click("Add")
	b.see("Roles", "user1@org3")
	b.review("admin-roles")

	b.click("Tokens", "New token")
	b.see("user1@org3")
	b.set("Member", "user1@org3")
	b.set("Note (optional)", "laptop")
	b.click("Create")
	link := ask[string](b, "value", "Sign-in link")
	b.review("admin-token")
	b.click("Close")
	b.review("admin-tokens")

	b.click("S3 keys", "New S3 key")
	b.see("user2@org3")
	b.set("Member", "user2@org3")
	b.click("Create")
	key := ask[string](b, "value", "Access key")
	b.click("Close", "Revoke "+key+" of user2@org3", "Revoke")
	b.see("No S3 keys")

	b.click("Votes", "Actions for org2", "Vote for a size limit")
	b.set("Limit in GiB", "500")
	b.click("Vote for it")
	b.see("Open votes", "Limit org2 to 500 GiB", "For: org3. It takes 1 more vote")
	b.review("admin-votes")
	s.become(b, "admin@org1", "admin/votes")
	b.click("Vote for it: Limit org2 to 500 GiB", "Vote for it")
	b.seeRows("org1", "of 500 GiB", "org3")

	b.forget()
	b.open(link)
	b.see("user1@org3")
	b.click("New space")
	b.see("its members (user1@org3)")
	b.set("Name", "recoverable")
	b.click("Let our recovery role manage it too", "Create space")
	b.see("No files here yet")
	grants := harness.Must(s.As("user1@org3").Who(t.Context(), "/recoverable"))(t)
	recovery := gateway.Grant{Path: "/recoverable", Who: "role:recovery@org3", Right: gateway.Manage}
	if !slices.Contains(grants, recovery) {
		t.Errorf("the space has the grants %+v", grants)
	}
	b.open("#/admin")
	b.see("Only an administrator")
}
