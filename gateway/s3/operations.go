package s3

const (
	// newObjectHeaders are those that newAttributes reads.
	newObjectHeaders = " x-amz-meta- x-amz-tagging x-amz-acl x-amz-storage-class x-amz-server-side-encryption" +
		" x-amz-object-lock-mode x-amz-object-lock-retain-until-date x-amz-object-lock-legal-hold "
	// copySourceHeaders are those that openSource reads.
	copySourceHeaders = " x-amz-copy-source x-amz-copy-source-if- "

	readParams = "versionId partNumber response-cache-control response-content-disposition response-content-encoding" +
		" response-content-language response-content-type response-expires"
	bypassHeader = "x-amz-bypass-governance-retention"
)

// operations is all that is implemented.
var operations = []operation{
	{name: "ListBuckets", method: "GET", level: onService, params: "prefix max-buckets continuation-token bucket-region", serve: listBuckets},

	{name: "CreateBucket", method: "PUT", level: onBucket, headers: "x-amz-acl x-amz-bucket-object-lock-enabled", makesBucket: true, serve: createBucket},
	{name: "HeadBucket", method: "HEAD", level: onBucket, serve: headBucket},
	{name: "DeleteBucket", method: "DELETE", level: onBucket, serve: deleteBucket},
	{name: "GetBucketLocation", method: "GET", level: onBucket, selector: "location", serve: getBucketLocation},
	{name: "GetBucketVersioning", method: "GET", level: onBucket, selector: "versioning", serve: getBucketVersioning},
	{name: "PutBucketVersioning", method: "PUT", level: onBucket, selector: "versioning", serve: putBucketVersioning},
	{name: "GetObjectLockConfiguration", method: "GET", level: onBucket, selector: "object-lock", serve: getLockConfiguration},
	{name: "PutObjectLockConfiguration", method: "PUT", level: onBucket, selector: "object-lock", serve: putLockConfiguration},
	{name: "GetBucketLifecycleConfiguration", method: "GET", level: onBucket, selector: "lifecycle", serve: getLifecycle},
	{name: "PutBucketLifecycleConfiguration", method: "PUT", level: onBucket, selector: "lifecycle", serve: putLifecycle},
	{name: "DeleteBucketLifecycle", method: "DELETE", level: onBucket, selector: "lifecycle", serve: deleteLifecycle},
	{name: "GetBucketCors", method: "GET", level: onBucket, selector: "cors", serve: getCORS},
	{name: "PutBucketCors", method: "PUT", level: onBucket, selector: "cors", serve: putCORS},
	{name: "DeleteBucketCors", method: "DELETE", level: onBucket, selector: "cors", serve: deleteCORS},
	{name: "GetBucketTagging", method: "GET", level: onBucket, selector: "tagging", serve: getBucketTagging},
	{name: "PutBucketTagging", method: "PUT", level: onBucket, selector: "tagging", serve: putBucketTagging},
	{name: "DeleteBucketTagging", method: "DELETE", level: onBucket, selector: "tagging", serve: deleteBucketTagging},
	{name: "GetBucketEncryption", method: "GET", level: onBucket, selector: "encryption", serve: getEncryption},
	{name: "PutBucketEncryption", method: "PUT", level: onBucket, selector: "encryption", serve: putEncryption},
	{name: "DeleteBucketEncryption", method: "DELETE", level: onBucket, selector: "encryption", serve: deleteEncryption},
	{name: "GetBucketAcl", method: "GET", level: onBucket, selector: "acl", serve: getBucketACL},
	{name: "PutBucketAcl", method: "PUT", level: onBucket, selector: "acl", headers: "x-amz-acl", serve: putBucketACL},
	{name: "GetBucketPolicy", method: "GET", level: onBucket, selector: "policy", serve: getBucketPolicy},
	{name: "DeleteObjects", method: "POST", level: onBucket, selector: "delete", headers: bypassHeader, long: true, serve: deleteObjects},
	{name: "PostObject", method: "POST", level: onBucket, headers: newObjectHeaders + "x-amz-checksum-algorithm", form: true, long: true, serve: postObject},

	{name: "ListObjects", method: "GET", level: onBucket, params: listParams + "marker max-keys", serve: listObjects},
	{name: "ListObjectsV2", method: "GET", level: onBucket, selector: "list-type", params: listParams + "continuation-token start-after max-keys fetch-owner", serve: listObjectsV2},
	{name: "ListObjectVersions", method: "GET", level: onBucket, selector: "versions", params: listParams + "key-marker version-id-marker max-keys", serve: listObjectVersions},
	{name: "ListMultipartUploads", method: "GET", level: onBucket, selector: "uploads", params: listParams + "key-marker upload-id-marker max-uploads", serve: listMultipartUploads},

	{
		name: "CreateMultipartUpload", method: "POST", level: onObject, selector: "uploads", serve: createMultipartUpload,
		headers: newObjectHeaders + "x-amz-checksum-algorithm x-amz-checksum-type",
	},
	{name: "UploadPart", method: "PUT", level: onObject, selector: "partNumber uploadId", long: true, serve: uploadPart},
	{
		name: "UploadPartCopy", method: "PUT", level: onObject, selector: "partNumber uploadId", copies: true, long: true, serve: uploadPartCopy,
		headers: copySourceHeaders + "x-amz-copy-source-range",
	},
	{
		name: "CompleteMultipartUpload", method: "POST", level: onObject, selector: "uploadId", objectChecksum: true, long: true, serve: completeMultipartUpload,
		headers: "x-amz-checksum-type x-amz-mp-object-size",
	},
	{name: "AbortMultipartUpload", method: "DELETE", level: onObject, selector: "uploadId", serve: abortMultipartUpload},
	{name: "ListParts", method: "GET", level: onObject, selector: "uploadId", params: "part-number-marker max-parts", serve: listParts},

	{name: "GetObject", method: "GET", level: onObject, params: readParams, headers: "x-amz-checksum-mode", long: true, serve: getObject},
	{name: "HeadObject", method: "HEAD", level: onObject, params: readParams, headers: "x-amz-checksum-mode", serve: getObject},
	{name: "PutObject", method: "PUT", level: onObject, headers: newObjectHeaders + "x-amz-checksum-algorithm", long: true, serve: putObject},
	{
		name: "CopyObject", method: "PUT", level: onObject, copies: true, long: true, serve: copyObject,
		headers: newObjectHeaders + copySourceHeaders + "x-amz-metadata-directive x-amz-tagging-directive x-amz-checksum-algorithm",
	},
	{
		name: "DeleteObject", method: "DELETE", level: onObject, params: "versionId", serve: deleteObject,
		headers: bypassHeader + " x-amz-if-match-size x-amz-if-match-last-modified-time",
	},
	{
		name: "GetObjectAttributes", method: "GET", level: onObject, selector: "attributes", params: "versionId", serve: getObjectAttributes,
		headers: "x-amz-object-attributes x-amz-max-parts x-amz-part-number-marker",
	},
	{name: "GetObjectTagging", method: "GET", level: onObject, selector: "tagging", params: "versionId", serve: getObjectTagging},
	{name: "PutObjectTagging", method: "PUT", level: onObject, selector: "tagging", params: "versionId", serve: putObjectTagging},
	{name: "DeleteObjectTagging", method: "DELETE", level: onObject, selector: "tagging", params: "versionId", serve: deleteObjectTagging},
	{name: "GetObjectRetention", method: "GET", level: onObject, selector: "retention", params: "versionId", serve: getRetention},
	{name: "PutObjectRetention", method: "PUT", level: onObject, selector: "retention", params: "versionId", headers: bypassHeader, serve: putRetention},
	{name: "GetObjectLegalHold", method: "GET", level: onObject, selector: "legal-hold", params: "versionId", serve: getLegalHold},
	{name: "PutObjectLegalHold", method: "PUT", level: onObject, selector: "legal-hold", params: "versionId", serve: putLegalHold},
	{name: "GetObjectAcl", method: "GET", level: onObject, selector: "acl", params: "versionId", serve: getObjectACL},
	{name: "PutObjectAcl", method: "PUT", level: onObject, selector: "acl", params: "versionId", headers: "x-amz-acl", serve: putObjectACL},
}
