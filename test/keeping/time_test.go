//go:build unix

package keeping

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	gatewaypb "github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
	h "github.com/decstore/decstore/test/harness"
)

// endorse has a member's call endorsed as one made at the stated time, and does not submit it.
func (s *scene) endorse(member string, stated time.Time, function fmt.Stringer, request any) (*client.Transaction, error) {
	s.Helper()
	conn, _, id, err := profile.Dir(s.net.Dir()).Identity(member)
	h.Check(s, err)
	first := conn.Peers[0]
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(first.TLSRoot))
	link := h.Must(grpc.NewClient(first.Address, grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{RootCAs: roots, ServerName: first.ServerName}))))(s)
	s.Cleanup(func() { _ = link.Close() })
	creator := h.Must(identity.NewX509Identity(id.Org, id.Cert))(s)
	gw := h.Must(client.Connect(creator, client.WithSign(h.Must(identity.NewPrivateKeySign(id.Key))(s)), client.WithClientConnection(link)))(s)
	arguments := client.WithBytesArguments(h.Must(json.Marshal(request))(s))
	proposal := h.Must(gw.GetNetwork(conn.Channel).GetContract(conn.Chaincode).NewProposal(function.String(), arguments))(s)
	return h.Must(gw.NewProposal(s.restamp(h.Must(proposal.Bytes())(s), stated)))(s).EndorseWithContext(s.Context())
}

func (s *scene) restamp(data []byte, stated time.Time) []byte {
	var (
		outer    gatewaypb.ProposedTransaction
		proposal peer.Proposal
		header   common.Header
		channel  common.ChannelHeader
	)
	h.Check(s, proto.Unmarshal(data, &outer))
	h.Check(s, proto.Unmarshal(outer.GetProposal().GetProposalBytes(), &proposal))
	h.Check(s, proto.Unmarshal(proposal.GetHeader(), &header))
	h.Check(s, proto.Unmarshal(header.GetChannelHeader(), &channel))
	channel.Timestamp = timestamppb.New(stated)
	header.ChannelHeader = h.Must(proto.Marshal(&channel))(s)
	proposal.Header = h.Must(proto.Marshal(&header))(s)
	outer.Proposal.ProposalBytes = h.Must(proto.Marshal(&proposal))(s)
	return h.Must(proto.Marshal(&outer))(s)
}

func (s *scene) refusedFor(what string, err error, words string) {
	s.Helper()
	refusal := status.Convert(err)
	if text := fmt.Sprint(refusal.Message(), refusal.Details()); !strings.Contains(text, words) {
		s.Errorf("%s: got %s, want a refusal with %q", what, text, words)
	}
}

func falseTimePurgesNothing(s *scene) {
	s.create("false-time", gateway.Keeping{KeepDeleted: hour})
	s.put("record", "kept")
	h.Check(s, s.manager.Retain(s.Context(), s.at("record"), time.Now().Add(4*time.Minute), gateway.RetainOptions{}))
	s.remove("record")
	purge := record.Emptying{TrashRef: record.TrashRef{Access: s.direct(manager, s.space).on("record")}, Override: true}
	_, err := s.endorse(manager, time.Now().AddDate(10, 0, 0), record.EmptyTrash, purge)
	s.refusedFor("a time that is years ahead", err, "incorrect timestamp")
	_, err = s.endorse(manager, time.Now().Add(10*time.Minute), record.EmptyTrash, purge)
	s.refusedFor("a time that a peer allows and the chaincode does not", err, "clock")
	_, err = s.endorse(manager, time.Now().Add(4*time.Minute+30*time.Second), record.EmptyTrash, purge)
	s.refusedFor("a time that is just past the date", err, "it is not yet")
	s.mustRead(s.manager, s.at("record"), 1, "kept")
}

func heldBackRemovalGetsItsWholePeriod(s *scene) {
	const period = 3 * time.Second
	s.create("held-back", gateway.Keeping{KeepDeleted: int64(period / time.Second)})
	s.put("record", "kept")
	var submitted time.Time
	h.Eventually(s, func() error { // Another scenario's grant may spoil the transaction while it waits.
		removal := []record.Removal{{Access: s.direct(writer, s.space).on("record")}}
		tx, err := s.endorse(writer, time.Now().Add(-4*time.Minute), record.Remove, removal)
		if err != nil {
			return err
		}
		time.Sleep(period)
		submitted = time.Now()
		outcome := h.Must(h.Must(tx.SubmitWithContext(s.Context()))(s).StatusWithContext(s.Context()))(s)
		if !outcome.Successful {
			return fmt.Errorf("the removal is %s", outcome.Code)
		}
		return nil
	})
	h.Eventually(s, func() error {
		if _, err := s.manager.Open(s.Context(), s.at("record"), 1); !errors.Is(err, gateway.ErrNotFound) {
			return fmt.Errorf("the version has not been purged: %w", err)
		}
		return nil
	})
	if kept := time.Since(submitted); kept < period {
		s.Errorf("the version was kept for only %s", kept)
	}
}
