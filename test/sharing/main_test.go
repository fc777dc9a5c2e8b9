package sharing

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/seal"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// TestSharing runs the scenarios that leave the nodes alone on one network. Each has
// members of its own.
func TestSharing(t *testing.T) {
	t.Parallel()
	net := harness.Start(t, network.Options{})
	for name, scenario := range map[string]func(*world){
		"a folder is shared":                 folderIsShared,
		"rights are ordered":                 rightsAreOrdered,
		"list opens no contents":             listOpensNoContents,
		"add takes nothing away":             addTakesNothingAway,
		"grants expire":                      grantsExpire,
		"an expiring manager does not count": expiringManagerDoesNotCount,
		"grants follow a move":               grantsFollowAMove,
		"a successor takes over":             successorTakesOver,
		"an admin controls without keys":     adminControlsWithoutKeys,
		"names stay secret":                  namesStaySecret,
		"listings show what is reached":      listingsShowWhatIsReached,
		"grants stay on their paths":         grantsStayOnTheirPaths,
		"the last manager is kept":           lastManagerIsKept,
		"old proofs are refused":             oldProofsAreRefused,
		"hidden grants are ended":            hiddenGrantsAreShownAndEnded,
		"junk roles lock nobody out":         junkRolesLockNobodyOut,
		"deny markers stop nobody":           denyMarkersStopNobody,
		"a recursive revoke ends all":        recursiveRevokeEndsAll,
		"leaving gives up grants":            leavingGivesUpGrants,
		"a deny marker voids a leaf":         denyMarkerVoidsALeaf,
		"renewing leaves the record":         renewingLeavesTheRecord,
		"a removed space allows nothing":     removedSpaceAllowsNothing,
		"a rekey shuts out old keys":         rekeyShutsOutOldKeys,
		"a rekey shuts out an old admin":     rekeyShutsOutRevokedAdmin,
		"a rekey is interrupted":             interruptedRekeyLocksNobodyOut,
		"false proofs are refused":           falseProofsAreRefused,
		"false updates are refused":          falseUpdatesAreRefused,
		"only admins change roles":           onlyAdminsChangeRoles,
		"false segments are refused":         falseSegmentsAreRefused,
		"only named nodes copy":              onlyNamedNodesCopy,
		"access matches a matrix":            accessMatchesAMatrix,
		"parallel grants land once":          parallelGrantsLandOnce,
		"keys move to a new folder":          keysMoveToANewFolder,
		"a lost key is not made anew":        lostKeyIsNotMadeAnew,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario(newWorld(t, net))
		})
	}
}

// world is one scenario's use of a network.
type world struct {
	*testing.T
	net    *harness.Net
	suffix string
	peers  []harness.Raw // one for each organisation
}

var worlds atomic.Int64

func newWorld(t *testing.T, net *harness.Net) *world {
	w := &world{T: t, net: net, suffix: fmt.Sprint("-", worlds.Add(1))}
	for _, org := range net.Orgs() {
		w.peers = append(w.peers, net.RawAs("admin@"+org))
	}
	return w
}

// ok fails the scenario on an error. Otherwise it waits until every organisation's
// peer has the change, which on Fabric may be later than the one that reported it.
func (w *world) ok(err error) {
	w.Helper()
	harness.Check(w, err)
	height := w.height()
	for _, peer := range w.peers {
		harness.Eventually(w, func() error {
			have, err := peer.Ledger.Height(w.Context())
			if err == nil && have < height {
				err = fmt.Errorf("a peer has %d of %d blocks", have, height)
			}
			return err
		})
	}
}

func (w *world) height() (height uint64) {
	for _, peer := range w.peers {
		height = max(height, harness.Must(peer.Ledger.Height(w.Context()))(w))
	}
	return height
}

func (w *world) refused(what string, err, want error) {
	w.Helper()
	harness.Refused(w, what, err, want)
}

// unique makes NAME@ORG the scenario's own.
func (w *world) unique(name string) string { return strings.Replace(name, "@", w.suffix+"@", 1) }

// member acts through the client, or past it.
type member struct {
	*gateway.Client
	harness.Raw
	w    *world
	name string
	home string // the path of its own space
	keys seal.Keyring
}

// member enrols a new member, given as NAME@ORG.
func (w *world) member(name string) *member {
	w.Helper()
	w.ok(w.net.AddMember(w.Context(), w.unique(name), network.MemberOptions{}))
	return w.existing(w.unique(name))
}

func (w *world) existing(name string) *member {
	m := &member{Client: w.net.As(name), Raw: w.net.RawAs(name), w: w, name: name, home: "/" + strings.Replace(name, "@", "-", 1)}
	m.keys = seal.Keyring{}.With(harness.Must(m.folder().Key())(w))
	return m
}

func (m *member) folder() profile.Member {
	return harness.Must(m.w.dir().Member(m.name))(m.w)
}

func (w *world) adminOf(principal string) *gateway.Client {
	_, org, _ := strings.Cut(principal, "@")
	return w.net.As("admin@" + org)
}

// role creates a role, given as NAME@ORG, and returns its name as a principal.
func (w *world) role(name string, members ...*member) string {
	w.Helper()
	role := "role:" + w.unique(name)
	w.ok(w.adminOf(role).CreateRole(w.Context(), role))
	for _, m := range members {
		w.ok(w.adminOf(role).AddToRole(w.Context(), role, m.name))
	}
	return role
}

func (w *world) dir() profile.Dir { return profile.Dir(w.net.Dir()) }
