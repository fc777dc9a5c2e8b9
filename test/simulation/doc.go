// Package simulation tests that no one organisation can destroy or block the others'
// documents. It runs the real chaincode and the nodes' real decisions (package judge)
// in one goroutine, over modelled disks and a modelled clock.
//
// A seed gives a network and a plan of steps, and the same seed always gives the same
// history. One organisation, the rogue, does what it likes and is never counted on for
// a shard. The invariant is checked after every step, and healing after the last.
// docs/testing.md says how to run it and how to read a failure.
package simulation
