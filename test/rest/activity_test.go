//go:build unix

package rest

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/test/harness"
	"github.com/decstore/decstore/test/mailbox"
)

// newMember returns a caller for a member that no other test uses.
func newMember(t *testing.T, n *harness.Net, name string) caller {
	t.Helper()
	_, org, _ := strings.Cut(name, "@")
	as(t, n, "admin@"+org).do(201, "POST /v1/members", `{"name": "`+name+`"}`)
	return as(t, n, name)
}

func (c caller) inbox() (inbox gateway.Inbox) {
	c.t.Helper()
	harness.Eventually(c.t, func() error {
		if inbox = decode[gateway.Inbox](c.do(200, "GET /v1/inbox", "")); inbox.CatchingUp {
			return fmt.Errorf("the inbox is still at block %d", inbox.Through)
		}
		return nil
	})
	return inbox
}

// inboxIs compares an inbox with one line of text.
func (c caller) inboxIs(want string) gateway.Inbox {
	c.t.Helper()
	inbox := c.inbox()
	got := fmt.Sprint(inbox.Count)
	for _, i := range inbox.Items {
		got += fmt.Sprintf("; %s by %s unseen=%t new=%d", i.Path, i.By, i.Unseen, i.New)
		for _, file := range i.Latest {
			got += " " + file.Path
		}
	}
	if got != want {
		c.t.Errorf("the inbox is\n%s\nwant\n%s", got, want)
	}
	return inbox
}

func testInbox(t *testing.T, n *harness.Net) {
	sender, reader := newMember(t, n, "sender@org1"), newMember(t, n, "reader@org2")
	sender.do(201, "POST /v1/spaces", `{"name": "deal"}`)
	sender.do(201, "PUT /v1/files/deal/contracts/lease.pdf", "lease")
	reader.inboxIs("0")
	sender.do(200, "POST /v1/grants/deal/contracts", `{"who": "reader@org2", "right": "add"}`)
	shown := reader.inboxIs("1; /deal/contracts by sender@org1 unseen=true new=0")
	if at := shown.Items[0].Time; at.IsZero() || time.Since(at) > time.Hour {
		t.Errorf("it was shared at %s", at)
	}

	sender.do(201, "PUT /v1/files/deal/contracts/annex.pdf", "annex")
	sender.do(201, "PUT /v1/files/deal/private.txt", "ours")
	reader.do(204, "POST /v1/inbox/seen", fmt.Sprintf(`{"path": "/deal/contracts", "through": %d}`, shown.Through))
	reader.do(201, "PUT /v1/files/deal/contracts/signed.pdf", "signed")
	reader.inboxIs("1; /deal/contracts by sender@org1 unseen=false new=1 /deal/contracts/annex.pdf")
	sender.inboxIs("1; /deal by sender@org1 unseen=false new=1 /deal/contracts/signed.pdf")

	sender.do(204, "POST /v1/inbox/seen", `{}`)
	sender.inboxIs("0")
	reader.do(400, "POST /v1/inbox/seen", `{"path": "deal"}`)
	sender.do(200, "DELETE /v1/grants/deal/contracts?who=reader@org2", "")
	reader.inboxIs("0")
}

// eventStream is an open GET /v1/events.
type eventStream struct {
	t     testing.TB
	lines *bufio.Scanner
	body  io.Closer
	last  string
}

// follow returns once the stream has begun.
func (c caller) follow(headers ...string) *eventStream {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.t.Context(), 2*time.Minute)
	c.t.Cleanup(cancel)
	response, err := c.http.Do(c.request("GET /v1/events", nil, headers...).WithContext(ctx)) //nolint:bodyclose // cancel closes it
	harness.Check(c.t, err)
	if response.StatusCode != http.StatusOK || response.Header.Get("Content-Type") != "text/event-stream" {
		c.t.Fatalf("the stream is answered with %s, %q", response.Status, response.Header)
	}
	succeeded.Store("events", true)
	return &eventStream{t: c.t, lines: bufio.NewScanner(response.Body), body: response.Body}
}

// next returns the next event that is not a position, as text, or "" at the stream's end.
func (s *eventStream) next() string {
	s.t.Helper()
	for s.lines.Scan() {
		field, value, _ := strings.Cut(s.lines.Text(), ": ")
		if field == "id" {
			s.last = value
		}
		if field != "data" {
			continue
		}
		var described any
		var e gateway.Event
		harness.Check(s.t, json.Unmarshal([]byte(value), &described))
		harness.Check(s.t, harness.Must(description())(s.t).Components.Schemas["Event"].Value.VisitJSON(described))
		harness.Check(s.t, json.Unmarshal([]byte(value), &e))
		if e.Type != "position" {
			return strings.TrimSpace(e.Type + " " + e.Path + " " + e.To)
		}
	}
	harness.Check(s.t, s.lines.Err())
	return ""
}

func (s *eventStream) tells(events ...string) {
	s.t.Helper()
	for _, want := range events {
		if got := s.next(); got != want {
			s.t.Fatalf("got the event %q, want %q", got, want)
		}
	}
}

func testEvents(t *testing.T, n *harness.Net) {
	owner, watcher := newMember(t, n, "owner@org1"), newMember(t, n, "watcher@org2")
	owner.do(201, "POST /v1/spaces", `{"name": "watched"}`)
	watcher.do(400, "GET /v1/events?after=yesterday", "")
	stream := watcher.follow()
	owner.do(200, "POST /v1/grants/watched/out", `{"who": "watcher@org2", "right": "list"}`)
	stream.tells("shared /watched/out")
	owner.do(201, "PUT /v1/files/watched/hidden", "x")
	owner.do(201, "PUT /v1/files/watched/out/line%0Abreak", "x")
	stream.tells("put /watched/out/line\nbreak")
	harness.Check(t, stream.body.Close())

	owner.do(200, "POST /v1/move", `{"from": "/watched/hidden", "to": "/watched/out/shown"}`)
	resumeAt := stream.last
	stream = watcher.follow("Last-Event-ID", resumeAt)
	stream.tells("put /watched/out/shown")
	for e, err := range n.As("watcher@org2").Events(t.Context(), resumeAt) {
		harness.Check(t, err)
		if e.Type == "position" {
			continue
		}
		if e.Path != "/watched/out/shown" || e.By != "owner@org1" || e.ID != stream.last {
			t.Errorf("the Go client tells %+v", e)
		}
		break
	}

	owner.do(200, "DELETE /v1/grants/watched/out?who=watcher@org2", "")
	owner.do(201, "PUT /v1/files/watched/out/later", "x")
	owner.do(200, "POST /v1/grants/watched/other", `{"who": "watcher@org2"}`)
	for got := stream.next(); got != "shared /watched/other"; got = stream.next() {
		if got != "access" {
			t.Fatalf("after the revocation the stream tells %q", got)
		}
	}

	second := as(t, n, "watcher@org2").follow()
	command(t, n, 0, "token", "revoke", watcher.token)
	stream.tells("")
	as(t, n, "admin@org2").do(200, "DELETE /v1/members/watcher@org2", "")
	second.tells("")

	for range 16 {
		stream = owner.follow()
	}
	owner.do(503, "GET /v1/events", "").says("16 streams")
	harness.Check(t, stream.body.Close())
	harness.Eventually(t, func() error { return owner.try("GET /v1/events?after=x", "").unless(400, "not the id") })
}

func testMail(t *testing.T, n *harness.Net, post *mailbox.Server) {
	const address = "subscriber@org3.example"
	sharer, subscriber := newMember(t, n, "sharer@org1"), newMember(t, n, "subscriber@org3")
	await := func(count int) answer {
		harness.Eventually(t, func() error {
			if got := len(post.For(address)); got != count {
				return fmt.Errorf("%d e-mails have come, want %d", got, count)
			}
			return nil
		})
		mail := post.For(address)[count-1]
		return answer{t: t, body: fmt.Append(nil, mail.Header, mail.Body)}
	}
	subscriber.do(200, "GET /v1/gateway", "").says(`"mail":true`)
	subscriber.do(200, "GET /v1/me/mail", "").is(`{"address":"","names":false}`)
	subscriber.do(400, "PUT /v1/me/mail", `{"address": "a@org3.example\r\nBcc: b@org3.example"}`)
	subscriber.do(200, "PUT /v1/me/mail", `{"address": "`+address+`"}`)
	sharer.do(201, "POST /v1/spaces", `{"name": "merger"}`)
	sharer.do(200, "POST /v1/grants/merger/terms", `{"who": "subscriber@org3"}`)
	await(1).says("sharer@org1 shared", n.GatewayURL()+"/#/inbox").lacks("merger", "terms")

	subscriber.do(200, "PUT /v1/me/mail", `{"address": "`+address+`", "names": true}`)
	// A round that read the wish before it changed has ended once the next one has sent something.
	for i := 2; !strings.Contains(post.For(address)[i-2].Body, "merger"); i++ {
		sharer.do(201, fmt.Sprintf("PUT /v1/files/merger/terms/%d", i), "x")
		await(i)
	}

	subscriber.do(204, "DELETE /v1/me/mail", "")
	subscriber.do(200, "GET /v1/me/mail", "").says(`"address":""`)
	subscriber.do(200, "PUT /v1/me/mail", `{"address": "`+address+`"}`)
	admin := as(t, n, "admin@org3")
	borrower := subscriber
	made := decode[struct{ ID, Token string }](admin.do(201, "POST /v1/tokens", `{"member": "subscriber@org3"}`))
	borrower.token = made.Token
	borrower.do(200, "PUT /v1/me/mail", `{"address": "borrower@elsewhere.example", "names": true}`)
	subscriber.do(200, "GET /v1/me/mail", "").says("borrower@")
	admin.do(204, "DELETE /v1/tokens/"+made.ID, "")
	subscriber.do(200, "GET /v1/me/mail", "").says(`"address":""`)
}
