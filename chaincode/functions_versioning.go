package chaincode

import (
	"github.com/decstore/decstore/chaincode/internal/documents"
	"github.com/decstore/decstore/chaincode/internal/versioning"
	"github.com/decstore/decstore/internal/record"
)

// The functions for single versions, delete markers and documents.

func (k *contract) History(c context, r string) (string, error) {
	return answer(k, c, r, record.GetHistory, versioning.Read)
}

func (k *contract) RemoveVersion(c context, r string) (string, error) {
	return perform(k, c, r, record.RemoveVersion, versioning.RemoveVersion)
}

func (k *contract) RemoveMarker(c context, r string) (string, error) {
	return perform(k, c, r, record.RemoveMarker, versioning.RemoveMarker)
}

func (k *contract) SetTags(c context, r string) (string, error) {
	return perform(k, c, r, record.SetTags, versioning.SetTags)
}

func (k *contract) SetDocument(c context, r string) (string, error) {
	return perform(k, c, r, record.SetDocument, documents.Set)
}

func (k *contract) Document(c context, r string) (string, error) {
	return answer(k, c, r, record.GetDocument, documents.Get)
}

func (k *contract) DescribeFolder(c context, r string) (string, error) {
	return perform(k, c, r, record.DescribeFolder, documents.DescribeFolder)
}

func (k *contract) Folder(c context, r string) (string, error) {
	return answer(k, c, r, record.GetFolder, documents.Folder)
}
