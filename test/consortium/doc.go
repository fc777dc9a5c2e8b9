// Package consortium tests DecStore as organisations run it: deployed by the
// operators' guide, through the loss of peers and orderers, under parallel and
// malformed calls, and across the renewal and expiry of certificates.
package consortium
