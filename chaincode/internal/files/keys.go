package files

import (
	"github.com/decstore/decstore/chaincode/internal/state"
	"github.com/decstore/decstore/internal/record"
)

const trashPrefix = "trash/"

// fileKey ends in a slash, so it is also the prefix of everything below the path.
func fileKey(path string) string { return "file/" + path + "/" }

func versionPrefix(file record.ID) string { return "version/" + file.String() + "/" }

func versionKey(file record.ID, n int) string { return versionPrefix(file) + state.Number(n) }

func partKey(version record.ID, n int) string {
	return "part/" + version.String() + "/" + state.Number(n)
}

func readPrefix(version record.ID) string { return "read/" + version.String() + "/" }

func uploadPrefix(path string) string { return "upload/" + path + "/" }

func uploadKey(path string, id record.ID) string { return uploadPrefix(path) + "." + id.String() }
