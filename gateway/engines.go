package gateway

import (
	"github.com/decstore/decstore/gateway/internal/documents"
	"github.com/decstore/decstore/gateway/internal/engines"
	"github.com/decstore/decstore/gateway/internal/history"
)

// Engines is for the gateway's own fronts. Other programs cannot call it.
func (c *Client) Engines(engines.Key) engines.Set {
	return engines.Set{
		Ledger:    c.ledger,
		Resolver:  c.resolver,
		Spaces:    c.spaces,
		Catalog:   c.catalog,
		Keeper:    c.keeper,
		History:   &history.Editor{Ledger: c.ledger, Paths: c.resolver, Locator: c.catalog.Locator},
		Documents: &documents.Store{Ledger: c.ledger, Paths: c.resolver},

		Multiparts: c.multiparts,
		Downloader: c.downloader,
	}
}
