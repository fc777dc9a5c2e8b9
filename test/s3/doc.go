// Package s3 tests the S3 API of a whole network, through Amazon's and MinIO's own clients.
package s3
