// Package conformance holds the tests that every ledger must pass, and those of
// the ledger client. They run on the embedded ledger, or on Fabric when
// DECSTORE_TEST_LEDGER is "fabric". Where the two differ, the embedded one is wrong.
package conformance
