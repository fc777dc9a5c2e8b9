package catalog

import (
	"context"
	"time"

	"github.com/decstore/decstore/gateway/internal/access"
	"github.com/decstore/decstore/gateway/internal/call"
	"github.com/decstore/decstore/internal/batch"
	"github.com/decstore/decstore/internal/fault"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/record"
)

// Location is one page of a version's parts, with the clusters that hold them.
type Location struct {
	record.OpenFile
	// Request is what was asked, and AskedAt a time at which the answer had not been read yet.
	Request  record.Opening
	AskedAt  time.Time
	Clusters []record.Cluster
}

// Cluster returns one of the clusters that the page names, or the zero Cluster.
func (l *Location) Cluster(id uint64) record.Cluster {
	for _, cluster := range l.Clusters {
		if cluster.ID == id {
			return cluster
		}
	}
	return record.Cluster{}
}

// Locator finds versions. Concurrent calls share a query.
type Locator struct {
	opens batch.Queue[record.Opening, Location]
}

// NewLocator returns a Locator whose shared queries run until life ends.
func NewLocator(life context.Context, l ledger.Querier) *Locator {
	return &Locator{opens: batch.Queue[record.Opening, Location]{
		Lanes: 2, Limit: record.MaxBatch / 4,
		Run: func(requests []record.Opening) ([]Location, error) { return locateAll(life, l, requests) },
	}}
}

func locateAll(ctx context.Context, l ledger.Querier, requests []record.Opening) ([]Location, error) {
	askedAt := time.Now()
	answer, err := call.Ask(ctx, l, record.Open, requests)
	if err != nil {
		return nil, err
	}
	if len(answer.Files) != len(requests) {
		return nil, fault.New(fault.Internal, "the ledger located %d files of %d", len(answer.Files), len(requests))
	}
	locations := make([]Location, len(requests))
	for i, request := range requests {
		locations[i] = Location{OpenFile: answer.Files[i], Request: request, AskedAt: askedAt, Clusters: answer.Clusters}
	}
	return locations, nil
}

// Locate reads a page of a version of the file at t. Version 0 is the latest.
func (l *Locator) Locate(ctx context.Context, t access.Target, version, page int) (*Location, error) {
	location, err := l.opens.Do(ctx, record.Opening{Access: t.Access(), Version: version, Page: page, EarlierRoot: true})
	if err != nil {
		return nil, err
	}
	if err := fault.Decode(location.Error); err != nil {
		return nil, err
	}
	return &location, nil
}
