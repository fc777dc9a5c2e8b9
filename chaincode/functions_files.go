package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/files"
	"github.com/decstore/decstore/internal/record"
)

// The functions for files.

func (*contract) Put(c context, r string) (string, error) {
	return answer(c, r, record.Put, files.Put)
}

func (*contract) Uploads(c context, r string) (string, error) {
	return answer(c, r, record.Uploads, files.Uploads)
}

func (*contract) AbortUpload(c context, r string) (string, error) {
	return perform(c, r, record.AbortUpload, files.AbortUpload)
}

func (*contract) Open(c context, r string) (string, error) {
	return answer(c, r, record.Open, files.Open)
}

func (*contract) Locate(c context, r string) (string, error) {
	return answer(c, r, record.Locate, files.Locate)
}

func (*contract) LogRead(c context, r string) (string, error) {
	return perform(c, r, record.LogRead, files.LogRead)
}

func (*contract) List(c context, r string) (string, error) {
	return answer(c, r, record.List, files.List)
}

func (*contract) Versions(c context, r string) (string, error) {
	return answer(c, r, record.Versions, files.Versions)
}

func (*contract) Rename(c context, r string) (string, error) {
	return answer(c, r, record.Rename, files.Rename)
}

func (*contract) Remove(c context, r string) (string, error) {
	return answer(c, r, record.Remove, files.Remove)
}

func (*contract) Purge(c context) (string, error) {
	return answer(c, "{}", record.Purge, files.Purge)
}
