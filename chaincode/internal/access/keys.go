package access

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

const TreePrefix = "tree/"

func denyPrefix(principal string) string { return "deny/" + principal + "/" }

func denyKey(principal, path string) string { return denyPrefix(principal) + state.Hashed(path) }

func SpaceKey(id record.ID) string { return "space/" + id.String() }

func SpaceNameKey(name string) string { return "spacename/" + state.Hashed(name) }

func LastGrantKey(id record.ID) string { return "lastgrant/" + id.String() }
