package main

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/ledger"
	"github.com/decstore/decstore/internal/pki"
	"github.com/decstore/decstore/internal/proc"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/network/fabric"
)

// oneKey is the least that a chaincode can do.
type oneKey struct{}

func (oneKey) Init(shim.ChaincodeStubInterface) *peer.Response { return shim.Success(nil) }

func (oneKey) Invoke(stub shim.ChaincodeStubInterface) *peer.Response {
	if err := stub.PutState(stub.GetTxID(), []byte("1")); err != nil {
		return shim.Error(err.Error())
	}
	return shim.Success(nil)
}

// bareFabric starts a second Fabric network, configured as DecStore's is, with oneKey on it.
func (s *site) bareFabric(ctx context.Context, procs proc.Group) (*ledger.Client, error) {
	cfg := fabric.Config{Dir: filepath.Join(procs.Dir, "ledger"), Channel: "bare", Name: "bare", Procs: procs}
	cfg.Chaincode = func(service fabric.Service) error {
		go func() { _ = fabric.Serve(ctx, service, oneKey{}) }() // Start fails if this does
		return nil
	}
	for _, org := range s.Orgs() {
		ca, err := pki.OpenCA(filepath.Join(procs.Dir, org), org)
		if err != nil {
			return nil, err
		}
		cfg.CAs = append(cfg.CAs, ca)
	}
	id, err := cfg.CAs[0].Issue(user, pki.Client, time.Now().Add(2*time.Hour))
	if err != nil {
		return nil, err
	}
	peers, err := fabric.Start(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return ledger.Dial(peers, id)
}

// transactions compares DecStore's calls on Fabric with a bare transaction, in turns.
func transactions(s *site) error {
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	procs := proc.Group{Dir: filepath.Join(s.Dir(), "bare")}
	defer func() { _ = procs.Stop(procs.Running()...) }()
	client, err := s.bareFabric(ctx, procs)
	if err != nil {
		return err
	}
	defer client.Close()
	bare := func(int) error {
		_, err := client.Submit(ctx, "write")
		return err
	}
	const each, burst = 10, 1280
	revoke, done, err := s.revocable(s.rounds * each)
	if err != nil {
		return err
	}
	defer done()
	large, small := random(10e6), random(64<<10)
	single := []struct {
		name  string
		op    func(int) error
		times samples
	}{
		{name: "a bare transaction", op: bare},
		{name: "one 10 MB put", op: func(i int) error { return s.put(fmt.Sprint("large/", i), large) }},
		{name: "a grant", op: s.grant},
		{name: "revoking a member", op: revoke},
	}
	var bursts [2]samples
	for round := range s.rounds {
		for i := range single {
			settle()
			if err := single[i].times.take(each, single[i].op); err != nil {
				return err
			}
		}
		for side, op := range []func(int) error{bare, func(i int) error { return s.put(fmt.Sprint("small/", round, "/", i), small) }} {
			settle()
			took, err := timed(ctx, burst, 64, op)
			if err != nil {
				return err
			}
			bursts[side] = append(bursts[side], took)
		}
	}
	header("call", "median", "to the bare one")
	for _, c := range single {
		row(c.name, ms(c.times.median()), ratio(c.times.median(), single[0].times.median()))
	}
	for side, name := range []string{"bare transactions, 64 at a time", "64 KiB puts, 64 at a time"} {
		row(name, transfer{count: burst}.rate(bursts[side].median()), ratio(bursts[0].median(), bursts[side].median()))
	}
	return nil
}

func (s *site) grant(i int) error {
	return s.client.Grant(s.ctx, fmt.Sprint(home, "/shared/", i), "user1@org2", gateway.Read, gateway.GrantOptions{})
}

// revocable adds members, and returns a function that revokes the i-th.
func (s *site) revocable(count int) (revoke func(i int) error, done func(), err error) {
	name := func(i int) string { return fmt.Sprint("leaver", i, "@org2") }
	for i := range count {
		if err := s.AddMember(s.ctx, name(i), network.MemberOptions{}); err != nil {
			return nil, nil, err
		}
	}
	admin, err := gateway.Connect(s.ctx, s.Dir(), "admin@org2")
	if err != nil {
		return nil, nil, err
	}
	return func(i int) error { return admin.RevokeMember(s.ctx, name(i)) }, func() { _ = admin.Close() }, nil
}
