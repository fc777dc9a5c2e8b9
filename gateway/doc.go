// Package gateway is DecStore's Go client. It encrypts contents and names, codes
// files into shards, sends them to storage nodes and records them on the ledger;
// keys and plaintext never leave it.
//
// A path is /SPACE/FOLDER/FILE. A Client is safe for concurrent use, and concurrent
// calls share requests and transactions, so many at once is the way to be fast.
package gateway
