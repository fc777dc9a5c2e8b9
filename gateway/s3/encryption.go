package s3

import (
	"encoding/xml"

	"github.com/decstore/decstore/gateway/s3/internal/s3err"
	"github.com/decstore/decstore/internal/accesstree"
)

// Everything is encrypted with AES-256, so that is every bucket's and every object's setting.

const (
	aes256           = "AES256"
	encryptionHeader = "X-Amz-Server-Side-Encryption"
)

var errEncryption = s3err.NotImplemented.New("only AES256 is implemented, under keys that the members hold")

type encryptionConfiguration struct {
	XMLName xml.Name `xml:"ServerSideEncryptionConfiguration"`
	Rule    struct {
		ApplyServerSideEncryptionByDefault struct {
			SSEAlgorithm string
		}
		BucketKeyEnabled bool
	}
}

func getEncryption(r *request) error {
	var configuration encryptionConfiguration
	configuration.Rule.ApplyServerSideEncryptionByDefault.SSEAlgorithm = aes256
	return r.replyIfGranted(configuration)
}

func putEncryption(r *request) error {
	var configuration encryptionConfiguration
	if err := r.readXML(maxSettings, &configuration); err != nil {
		return err
	}
	if configuration.Rule.ApplyServerSideEncryptionByDefault.SSEAlgorithm != aes256 || configuration.Rule.BucketKeyEnabled {
		return errEncryption
	}
	return r.bucket.checkRight(r.ctx, r.bucket.root(), accesstree.Manage)
}

// deleteEncryption goes back to the default, which in S3 too is AES256.
func deleteEncryption(r *request) error {
	if err := r.bucket.checkRight(r.ctx, r.bucket.root(), accesstree.Manage); err != nil {
		return err
	}
	return r.noContent()
}
