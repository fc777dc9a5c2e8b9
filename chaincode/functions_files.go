package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/catalog"
	"github.com/decstore/decstore/chaincode/internal/files"
	"github.com/decstore/decstore/internal/record"
)

// The functions for files.

func (k *contract) Put(c context, r string) (string, error) {
	return answer(k, c, r, record.Put, files.Put)
}

func (k *contract) Uploads(c context, r string) (string, error) {
	return answer(k, c, r, record.Uploads, files.Uploads)
}

func (k *contract) AbortUpload(c context, r string) (string, error) {
	return perform(k, c, r, record.AbortUpload, files.AbortUpload)
}

func (k *contract) Open(c context, r string) (string, error) {
	return answer(k, c, r, record.Open, files.Open)
}

func (k *contract) Locate(c context, r string) (string, error) {
	return answer(k, c, r, record.Locate, files.Locate)
}

func (k *contract) LogRead(c context, r string) (string, error) {
	return perform(k, c, r, record.LogRead, files.LogRead)
}

func (k *contract) List(c context, r string) (string, error) {
	return answer(k, c, r, record.List, files.List)
}

func (k *contract) Origins(c context, r string) (string, error) {
	return answer(k, c, r, record.Origins, files.Origins)
}

func (k *contract) Names(c context, r string) (string, error) {
	return answer(k, c, r, record.Names, files.Names)
}

func (k *contract) Describe(c context, r string) (string, error) {
	return answer(k, c, r, record.Describe, files.Describe)
}

func (k *contract) Versions(c context, r string) (string, error) {
	return answer(k, c, r, record.Versions, files.Versions)
}

func (k *contract) Rename(c context, r string) (string, error) {
	return answer(k, c, r, record.Rename, files.Rename)
}

func (k *contract) Remove(c context, r string) (string, error) {
	return answer(k, c, r, record.Remove, files.Remove)
}

func (k *contract) Purge(c context) (string, error) {
	return answer(k, c, "{}", record.Purge, catalog.Purge)
}

func (k *contract) MakeFolder(c context, r string) (string, error) {
	return perform(k, c, r, record.MakeFolder, files.MakeFolder)
}

func (k *contract) BeginMultipart(c context, r string) (string, error) {
	return answer(k, c, r, record.BeginMultipart, files.BeginMultipart)
}

func (k *contract) CompleteMultipart(c context, r string) (string, error) {
	return answer(k, c, r, record.CompleteMultipart, files.CompleteMultipart)
}

func (k *contract) Multiparts(c context, r string) (string, error) {
	return answer(k, c, r, record.Multiparts, files.Multiparts)
}

func (k *contract) Pieces(c context, r string) (string, error) {
	return answer(k, c, r, record.Pieces, files.Pieces)
}

func (k *contract) PieceList(c context, r string) (string, error) {
	return answer(k, c, r, record.GetPieceList, files.PieceList)
}
