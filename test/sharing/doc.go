// Package sharing tests grants, roles, revocation and keys on a whole network. Each
// guard is tried at the chaincode and the nodes directly, beside the same request
// made with the right to it, since the client's own refusal is no evidence.
package sharing
