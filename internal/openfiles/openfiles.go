// Package openfiles shares out the process's limit on open files, which also counts
// connections. A quarter is left for the ledger's connections and everything else.
package openfiles

// plenty stands for a limit that nothing here comes near.
const plenty = 1 << 20

// ForTransfers returns how many files and connections the transfers under way may hold.
func ForTransfers() int { return max(limit()/2, 1) }

// ForIdleConnections returns how many connections to nodes may be kept for later.
func ForIdleConnections() int { return max(limit()/4, 1) }
