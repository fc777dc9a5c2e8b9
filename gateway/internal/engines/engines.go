// Package engines lets a front use those parts of a gateway.Client that are not public.
package engines

import (
	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/gateway/internal/catalog"
	"github.com/decstore/decstore/gateway/internal/documents"
	"github.com/decstore/decstore/gateway/internal/download"
	"github.com/decstore/decstore/gateway/internal/history"
	"github.com/decstore/decstore/gateway/internal/keeping"
	"github.com/decstore/decstore/gateway/internal/upload"
)

// Key is what Client.Engines takes. No program outside package gateway's tree can name it.
type Key struct{ _ struct{} }

// Set is the engines of one member's client.
type Set struct {
	Ledger    call.Ledger
	Resolver  *access.Resolver
	Spaces    *access.Spaces
	Catalog   *catalog.Catalog
	Keeper    *keeping.Keeper
	History   *history.Editor
	Documents *documents.Store

	Multiparts *upload.Multiparts
	Downloader *download.Downloader
}
