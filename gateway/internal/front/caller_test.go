package front

import (
	"errors"
	"io"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/decstore/decstore/internal/fault"
)

// promisedWindow is how long the manual says that a revoke may take.
const promisedWindow = time.Second

var errRevoked = fault.New(fault.Denied, "revoked")

// revocable returns a caller whose credential has just been checked, and what revokes it.
func revocable() (caller *Caller, revoke func()) {
	var state error
	caller = &Caller{recheck: func() error { return state }, checked: time.Now(), trace: &Trace{}}
	return caller, func() { state = errRevoked }
}

func TestTransfersStopSoonAfterTheirCredential(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		caller, revoke := revocable()
		upload := caller.Upload(strings.NewReader("long"))
		download := caller.Download(httptest.NewRecorder(), func() {})
		b := make([]byte, 1)
		_, readErr := upload.Read(b)
		_, writeErr := download.Write(b)
		if readErr != nil || writeErr != nil {
			t.Fatal(readErr, writeErr)
		}
		revoke()
		time.Sleep(promisedWindow)
		for range 2 {
			_, readErr = upload.Read(b)
			_, writeErr = download.Write(b)
			if !errors.Is(readErr, errRevoked) || !errors.Is(upload.Err(), errRevoked) || !errors.Is(writeErr, errRevoked) {
				t.Errorf("the upload gives %v and %v, and the download %v", readErr, upload.Err(), writeErr)
			}
		}
	})
}

func TestUploadNeverEndsAfterItsCredential(t *testing.T) {
	caller, revoke := revocable()
	revoke()
	if _, err := io.ReadAll(caller.Upload(strings.NewReader("short"))); !errors.Is(err, errRevoked) {
		t.Errorf("got %v", err)
	}
}

func TestDownloadSetsItsHeadersOnceAndLate(t *testing.T) {
	caller, _ := revocable()
	calls := 0
	download := caller.Download(httptest.NewRecorder(), func() { calls++ })
	if calls != 0 {
		t.Error("the headers are set before the first byte")
	}
	_, _ = download.Write([]byte("a"))
	download.Begin()
	if calls != 1 {
		t.Errorf("the headers are set %d times", calls)
	}
}

func TestStanding(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s standing
		var ledgerSays error
		questions := 0
		expect := func(what string, arrived time.Time, want error, wantQuestions int) {
			t.Helper()
			got := s.check(arrived, func() error {
				questions++
				time.Sleep(10 * time.Millisecond)
				return ledgerSays
			})
			if !errors.Is(got, want) || questions != wantQuestions {
				t.Errorf("%s: got %v after %d questions, want %v after %d", what, got, questions, want, wantQuestions)
			}
		}
		expect("the first request", time.Now(), nil, 1)
		expect("the next", time.Now(), nil, 1)

		ledgerSays = errRevoked
		time.Sleep(promisedWindow)
		together := time.Now()
		expect("after a revoke", together, errRevoked, 2)
		expect("one that waited for that answer", together, errRevoked, 2)

		ledgerSays = nil
		expect("one that came after a failure", time.Now(), nil, 3)
	})
}

func TestTransfersWaitForAPlaceAndThenGiveUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limited := newTransfers(Limits{Transfers: 1, IdleTimeout: time.Minute})
		go func() {
			_ = limited.do(t.Context(), func() error {
				time.Sleep(90 * time.Second)
				return nil
			})
		}()
		synctest.Wait()
		quick := func() error { return nil }
		if err := limited.do(t.Context(), quick); !fault.Is(err, fault.Unavailable) {
			t.Errorf("with no place for a minute: %v", err)
		}
		if err := limited.do(t.Context(), quick); err != nil {
			t.Errorf("with a place after half a minute: %v", err)
		}
		if limited.running() != 0 {
			t.Error("a place was not given back")
		}
	})
}

func TestTransfersEndWithTheMakerButNotWithTheLedger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		caller, _ := revocable()
		released := false
		caller.Release = func() { released = true }
		answers := make(chan error)
		caller.endWith(func() error { return <-answers })
		download := caller.Download(httptest.NewRecorder(), func() {})
		for _, step := range []struct{ answer, want error }{
			{nil, nil},
			{fault.New(fault.Unavailable, "the ledger is down"), nil},
			{errRevoked, errRevoked},
		} {
			answers <- step.answer
			synctest.Wait()
			if _, err := download.Write([]byte("a")); !errors.Is(err, step.want) {
				t.Errorf("after the answer %v, the download gives %v", step.answer, err)
			}
		}
		caller.Release()
		if !released {
			t.Error("the client was not released")
		}
	})
}
