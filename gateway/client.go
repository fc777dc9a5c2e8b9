package gateway

import (
	"context"
	"sync"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/activity"
	"github.com/decstore/decstore/gateway/internal/archive"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/gateway/internal/inspect"
	"github.com/decstore/decstore/gateway/internal/keeping"
	"github.com/decstore/decstore/gateway/internal/likely"
	"github.com/decstore/decstore/gateway/internal/logindex"
	"github.com/decstore/decstore/gateway/internal/shun"
	"github.com/decstore/decstore/gateway/internal/upload"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/nodeapi"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

// Client acts as one member.
type Client struct {
	member string
	dir    profile.Dir
	life   context.Context
	end    context.CancelFunc // ends the work that several calls share
	ledger *ledger.Client
	nodes  *nodeapi.Client
	// likely is set for a client that was connected with an Intent.
	likely *likely.Nodes

	resolver   *access.Resolver
	grants     *access.Grants
	spaces     *access.Spaces
	roles      *access.Roles
	members    *access.Members
	orgs       *access.Orgs
	catalog    *catalog.Catalog
	keeper     *keeping.Keeper
	uploader   *upload.Uploader
	multiparts *upload.Multiparts
	unfinished *upload.Unfinished
	downloader *download.Downloader
	checker    *inspect.Checker
	auditor    *inspect.Auditor
	receipts   *inspect.Receipts
	watcher    *activity.Watcher
	inbox      *activity.Inbox
	archives   *archive.Memory
}

// Budget bounds the memory of all the transfers of the clients that share it: 96 MiB
// for puts and 26 MiB for their resends, 64 MiB for what gets fetch ahead, and 96 MiB for
// the lists and small files of archives. While the ledger is slow, its puts also keep up
// to 1.5 GiB of ciphertext in a temporary file. The zero value is ready to use.
type Budget struct {
	once sync.Once
	puts *upload.Memory
	gets *download.Memory
	// recent holds an *activity.Recent for each folder.
	recent *sync.Map
	zips   *archive.Memory
}

func (b *Budget) prepare() {
	b.once.Do(func() {
		b.puts = upload.NewMemory()
		b.gets = download.NewMemory()
		b.recent = new(sync.Map)
		b.zips = archive.NewMemory()
	})
}

// Connect returns a client for a member whose identity is in dir, the folder that
// `decstore up` or `decstore connect` prepared. An empty member is the folder's default.
// The client has a Budget of its own.
func Connect(ctx context.Context, dir, member string) (*Client, error) {
	return new(Budget).Connect(ctx, dir, member)
}

// Connect is the function Connect for a client that shares the budget. A program that
// acts for many members should connect them all through one.
func (b *Budget) Connect(ctx context.Context, dir, member string) (*Client, error) {
	return connect(ctx, profile.Dir(dir), member, b, opening{})
}

// Enrol is Connect for a member that may be new: it then makes the member's
// decryption key, and records the member on the ledger.
func Enrol(ctx context.Context, dir, member string) (*Client, error) {
	return connect(ctx, profile.Dir(dir), member, new(Budget), opening{enrol: true})
}

// opening says why a client connects.
type opening struct {
	enrol  bool
	intent *Intent
}

func connect(ctx context.Context, dir profile.Dir, member string, budget *Budget, why opening) (*Client, error) {
	folder, id, l, err := dir.Dial(member)
	if err != nil {
		return nil, err
	}
	conn, err := dir.Connection()
	if err != nil {
		_ = l.Close()
		return nil, err
	}
	self, err := access.LoadSelf(ctx, l, folder.Name, folder, why.enrol)
	if err != nil {
		_ = l.Close()
		return nil, err
	}
	c := &Client{member: self.Name, dir: dir, ledger: l, nodes: nodeapi.NewClient(nodeapi.NewDirectory(l), self.Name, id)}
	c.startEngines(self, folder, conn, budget)
	abandon := func() {}
	if why.intent != nil {
		abandon = c.anticipate(folder, *why.intent)
	}
	recorded, err := self.IsRecorded(ctx, l, record.CertificateOf(id.Cert), why.enrol)
	if err == nil && !recorded {
		abandon() // Nodes refuse a certificate until the ledger has it.
		err = self.Record(ctx, l)
	}
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) startEngines(self access.Self, folder profile.Member, conn profile.Connection, budget *Budget) {
	life, end := context.WithCancel(context.Background())
	c.life = life
	c.end = end
	budget.prepare()
	budget.puts.SpoolIn(c.dir.Path("cache"))
	shunned := new(shun.List)

	c.resolver = access.NewResolver(c.ledger, c.nodes, self, folder.Path("cache"))
	c.grants = access.NewGrants(c.ledger, c.nodes, c.resolver)
	c.spaces = access.NewSpaces(c.grants)
	c.roles = access.NewRoles(c.grants)
	c.members = access.NewMembers(c.roles)
	c.orgs = access.NewOrgs(c.grants)

	c.catalog = catalog.New(life, c.ledger, c.resolver)
	c.keeper = keeping.New(life, c.ledger, c.resolver)
	c.unfinished = upload.NewUnfinished(life, c.ledger, folder.Uploads())
	c.uploader = upload.New(life, upload.Config{
		Member: self.Name, Ledger: c.ledger, Nodes: uploadNodes{c.nodes}, Paths: c.resolver,
		Shunned: shunned, Memory: budget.puts, Unfinished: c.unfinished,
	})
	c.multiparts = &upload.Multiparts{Uploader: c.uploader, Paths: c.resolver, Keys: self.Keys}
	c.downloader = download.New(life, download.Config{
		Ledger: c.ledger, Locator: c.catalog, Nodes: c.nodes, Paths: c.resolver,
		Shunned: shunned, Memory: budget.gets,
	})

	inspected := inspect.Network{Member: self.Name, Kind: conn.Kind, Channel: conn.Channel, Chaincode: conn.Chaincode, Ledger: c.ledger, Nodes: c.nodes}
	c.checker = &inspect.Checker{Network: inspected, Files: c.catalog, Purger: c.ledger}
	auditIndex := logindex.Index{Dir: logindex.DirIn(c.dir), Chaincode: conn.Chaincode, Ledger: c.ledger}
	c.auditor = &inspect.Auditor{Network: inspected, Views: c.resolver, Index: auditIndex}
	c.receipts = &inspect.Receipts{Network: inspected, Files: c.downloader, Memory: budget.puts}

	chain := activity.ChainOf(c.ledger, conn.Chaincode)
	survey := activity.SurveyorOf(c.ledger, c.resolver, self.Name)
	recent, _ := budget.recent.LoadOrStore(c.dir, new(activity.Recent))
	c.watcher = &activity.Watcher{Chain: chain, Survey: survey, Recent: recent.(*activity.Recent)}
	c.inbox = &activity.Inbox{Index: activity.Index{Dir: c.dir, Chain: chain}, Survey: survey, Folder: folder}
	c.archives = budget.zips.ForMember()
}

// uploadNodes implements upload.Nodes.
type uploadNodes struct{ *nodeapi.Client }

// DiskSize asks the ledger only until it has one, since it never changes.
func (n uploadNodes) DiskSize(ctx context.Context) (int64, error) {
	if size := n.Known().DiskSize; size != 0 {
		return size, nil
	}
	table, err := n.Read(ctx, time.Second)
	if err != nil {
		return 0, err
	}
	return table.DiskSize, nil
}

// Member returns the name of the member that the client acts as.
func (c *Client) Member() string { return record.ReadableName(c.member) }

// Close ends the client's connections, and with them any call under way.
func (c *Client) Close() error {
	c.end()
	c.nodes.Close()
	if c.likely != nil {
		c.likely.Note(c.nodes.Called())
	}
	return c.ledger.Close()
}

// each converts every item. The result is never nil, so that JSON shows an empty list.
func each[From, To any](items []From, convert func(From) To) []To {
	out := make([]To, len(items))
	for i, item := range items {
		out[i] = convert(item)
	}
	return out
}
