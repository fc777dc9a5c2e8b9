// Package torture runs a seeded workload against a whole network while a nemesis
// breaks it, and checks that nothing is lost, resurrected, reordered or leaked.
//
// The default run is short. A long one takes flags, or the environment variables
// DECSTORE_TORTURE_SEED and DECSTORE_TORTURE_FAULTS:
//
//	go test ./test/torture -run Torture -v -timeout 30m -faults 1000 -seed 7
//
// The seed fixes the order of the faults and each client's choices, not how they
// interleave. With -artifacts, a run keeps the daemons' logs, a journal of
// the faults and a drawing of any history that is not linearizable.
//
// It runs on Linux only. Filling a real file system needs the right to mount a
// tmpfs; without it that fault is left out, and the output says so.
package torture
